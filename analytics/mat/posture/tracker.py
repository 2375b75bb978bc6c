"""A mat's posture from step to step."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from analytics.config import EngineConfig
from analytics.mat.image import fit_within, resize
from analytics.mat.posture.features import body_view
from analytics.mat.posture.network import NAME, probabilities
from analytics.mat.posture.vote import Vote
from analytics.models import Model, load
from analytics.stages.base import Stage
from analytics.terms import Posture

# A change of posture must move at least this share of the load to other cells.
_SHIFTED = 0.12
_ANCHOR_CELLS = 600


@lru_cache(maxsize=8)
def _in_single_precision(model: Model) -> Model:
    """Converting the weights costs more than using them."""
    return replace(model, arrays={name: array.astype(np.float32) for name, array in model.arrays.items()})


class PostureTracker(Stage):
    def __init__(self, config: EngineConfig) -> None:
        self._model = _in_single_precision(load(NAME, config.models))
        self.vote = Vote()
        self.anchor: np.ndarray | None = None

    def step(self, image: np.ndarray, *, moving: bool) -> tuple[Posture | None, float]:
        """The posture and its confidence (0 to 1), from the (rows, columns) load image of a lying body."""
        shares = resize(image, fit_within(image.shape, _ANCHOR_CELLS))
        shares = shares / shares.sum()
        shifted = self.anchor is None or np.abs(shares - self.anchor).sum() / 2 > _SHIFTED
        before = self.vote.posture
        self.vote.step(probabilities(self._model, body_view(image)[None])[0], moving=moving, shifted=bool(shifted))
        if self.vote.confirmed or (before and before != self.vote.posture):
            self.anchor = shares
        return self.vote.posture, self.vote.confidence

    def clear(self) -> None:
        self.vote.clear()
        self.anchor = None
