"""The rows that the engine measures in a scene, with their right answers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from analytics.engine import Engine
from analytics.engine.bed import Bed
from analytics.stages.signals import Block, Signals
from analytics.terms import State
from analytics.training.bed.scene import UNLABELLED, Scene

# A rate is right within this many a minute, or this share.
RIGHT_PER_MINUTE, RIGHT_SHARE = 2, 0.1


@dataclass
class Examples:
    # For each step with a known rate: (counts, features), and whether each count is right.
    counts: list[np.ndarray] = field(default_factory=list)
    right: list[np.ndarray] = field(default_factory=list)
    # For each step with a known sign.
    rows: list[np.ndarray] = field(default_factory=list)
    signs: list[int] = field(default_factory=list)

    def add(self, scene: Scene, bed: Bed, steps: Iterable[Signals]) -> None:
        for signals in steps:
            if (measured := bed.measure(signals)) is None:
                continue
            bed.decide(signals, measured)
            second = min(round(signals.t), len(scene.signs) - 1)
            if measured.row is not None and scene.signs[second] != UNLABELLED:
                self.rows.append(measured.row)
                self.signs.append(scene.signs[second])
            rate = scene.rates[second]
            for rows, periods, possible, from_beats in measured.breathing.judged:
                rates = 60 / periods
                known = possible & (np.isfinite(rate) | (rates > scene.fastest_rate))
                if known.any() and not signals.movement.any() and (scene.beats_follow or not from_beats):
                    self.counts.append(rows[known])
                    self.right.append(np.abs(rates[known] - rate) <= max(RIGHT_PER_MINUTE, RIGHT_SHARE * rate))


def collect(scenes: Iterable[Scene]) -> Examples:
    examples = Examples()
    for scene in scenes:
        engine = Engine(scene.config)
        examples.add(scene, engine.bed, steps_of(engine, scene))
    return examples


def steps_of(engine: Engine, scene: Scene) -> Iterator[Signals]:
    """The front end's output, as `Engine.feed` would hand it to the bed."""
    for block in engine.grid.feed(scene.times, engine.front.reduce(scene.samples)):
        if isinstance(block, Block):
            yield engine.front.step(block)
            engine.front.note(empty=engine.bed.state == State.EMPTY, machine=engine.bed.heart.machine)
        else:
            engine.front.interrupt()
            engine.bed.gap(block)
