"""The posture of a body on a mat, by a small neural network."""

import numpy as np
from scipy.special import softmax

from analytics.mat.posture.features import describe
from analytics.models import Model
from analytics.terms import Posture

NAME = "posture"
POSTURES = (Posture.SUPINE, Posture.PRONE, Posture.LEFT, Posture.RIGHT)
# The index of each posture's mirror image.
MIRRORED = np.array([0, 1, 3, 2])


def probabilities(model: Model, views: np.ndarray) -> np.ndarray:
    """(n, POSTURES) probabilities for (n, 40, 24) views, averaged over each view and its mirror image."""
    weights = {name: array.astype(np.float32, copy=False) for name, array in model.arrays.items()}
    hidden = describe(np.concatenate([views, views[:, :, ::-1]])) @ weights["hidden"] + weights["hidden_bias"]
    plain, mirrored = np.split(softmax(np.maximum(hidden, 0) @ weights["out"] + weights["out_bias"], axis=1), 2)
    return (plain + mirrored[:, MIRRORED]) / 2
