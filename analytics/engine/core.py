"""The engine's public face."""

import numpy as np

from analytics.config import EngineConfig
from analytics.engine import snapshot
from analytics.engine.bed import Bed
from analytics.engine.catalogue import front_end_for
from analytics.engine.grid import Grid
from analytics.results import Output
from analytics.stages.base import Stage
from analytics.stages.signals import Block
from analytics.terms import State


class Engine(Stage):
    """Analyses one sensor's stream. It is causal, and any cutting of the same samples gives the same output."""

    def __init__(self, config: EngineConfig, *, occupied: bool = False) -> None:
        """`occupied` says that somebody was last seen in the bed, so that only proof of leaving may empty it.

        Raises ValueError, naming the cause, for a configuration that it cannot serve.
        """
        self._config = config
        self.front = front_end_for(config)
        self.grid = Grid(config.rate_hz, self.front.points)
        self.bed = Bed(config, occupied=occupied)

    @property
    def config(self) -> EngineConfig:
        return self._config

    @property
    def next_reading(self) -> float:
        """The time of the next reading, in seconds on the axis of the samples fed."""
        return self.grid.step_end

    def feed(self, times: np.ndarray, samples: np.ndarray) -> Output:
        """Take (n,) times in seconds and (n, *shape) samples, and return what the completed steps found.

        Samples that are not later than the last one are ignored, and non-finite ones count as missing.
        """
        times, samples = checked(self._config, times, samples)
        output = Output()
        if len(times):
            front, bed = self.front, self.bed
            for block in self.grid.feed(times, front.reduce(samples)):
                if isinstance(block, Block):
                    output.extend(bed.step(front.step(block)))
                    front.note(empty=bed.state is State.EMPTY, machine=bed.heart.machine)
                else:
                    front.interrupt()
                    output.extend(bed.gap(block))
        return output

    def snapshot(self) -> bytes:
        return snapshot.pack(self._config, self)

    @classmethod
    def restore(cls, blob: bytes) -> "Engine":
        """Raises ValueError for a damaged snapshot, or one of another version."""
        config, state = snapshot.unpack(bytes(blob))
        return snapshot.load(cls(config), state)


def checked(config: EngineConfig, times: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    times, samples = np.asarray(times, np.float64), np.asarray(samples)
    if samples.ndim == 1 and tuple(config.shape) == (1,):
        samples = samples[:, None]
    if times.ndim != 1 or samples.shape != (len(times), *config.shape):
        raise ValueError(f"Expected a sample of shape {config.shape} per time: got {samples.shape} for {times.shape}.")
    if samples.dtype.kind not in "biuf":
        raise ValueError(f"Samples must be real numbers, not {samples.dtype}.")
    return times, samples
