"""Training the rhythm model: fibrillation or not, from beat intervals alone."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from analytics.models import Card, Model, inference
from analytics.stages import rhythm
from analytics.stages.beats import KEPT_SECONDS
from analytics.training import fitting
from analytics.training.heart import sources
from analytics.training.heart.sources import BeatTable

# From each record, for each of its two kinds of rhythm and for its stretches with many early beats.
_WINDOWS = 300
_MANY_EARLY = 0.05


def rebuild(name: str, data: Path, seed: int) -> Model:
    tables = sources.beat_tables(data)
    arrays = fit(tables, seed)
    others = sources.beat_tables(data, kept_out=True)
    figures = evaluate(arrays, others)
    card = Card(
        purpose=f"Says how like atrial fibrillation the intervals of the last {KEPT_SECONDS} s are.",
        learned_from=f"ECG beat times of {len({table.person for table in tables})} people, with missed and false beats "
        "added (the MIT-BIH arrhythmia, AF, long-term AF and normal sinus sets, PhysioNet).",
        limits="Adults only. It has seen no flutter, and many early beats can pass for fibrillation.",
        seed=seed,
        figures={f"{figure}, people kept out": value for figure, value in figures.items()},
    )
    return Model(name, arrays, card, {"intervals": [rhythm.FEWEST, rhythm.MOST]})


def fit(tables: Sequence[BeatTable], seed: int) -> inference.Arrays:
    rng, rows, answers = np.random.default_rng([seed, 15]), [], []
    for table in tables:
        fibrillating, sinus, early = (
            _shares(flags, rhythm.MOST) for flags in (table.fibrillating, table.sinus, table.early)
        )
        for fits, answer in (
            (fibrillating == 1, True),
            (sinus == 1, False),
            ((sinus == 1) & (early > _MANY_EARLY), False),
        ):
            starts = np.flatnonzero(fits)
            for start in rng.choice(starts, min(_WINDOWS, len(starts) // 10)):
                rows.append(rhythm.features(_as_found(rng, table.intervals[start : start + rhythm.MOST])))
                answers.append(answer)
    table_rows, truth = np.array(rows), np.array(answers)
    fitting.require_both(truth, 100, "windows of fibrillation", "windows of sinus rhythm")
    return fitting.calibrated_mlp(table_rows, truth, (24, 12), seed, passes=15)


def evaluate(arrays: inference.Arrays, tables: Sequence[BeatTable]) -> dict[str, float]:
    """Over every window that the engine would judge, end to end, in which the experts' label does not change."""
    counts = np.zeros((2, 2))
    for table in tables:
        ends = table.intervals.cumsum()
        edges = ends.searchsorted(np.arange(0, ends[-1], KEPT_SECONDS))
        for first, last in pairwise(edges):
            fibrillating = table.fibrillating[first:last]
            if last - first >= rhythm.FEWEST and (fibrillating.all() or not fibrillating.any()):
                row = rhythm.features(table.intervals[max(first, last - rhythm.MOST) : last].clip(0.01))[None]
                counts[int(fibrillating[0]), int(inference.mlp(arrays, row)[0] > 0)] += 1
    specificity, sensitivity = counts.diagonal() / counts.sum(axis=1)
    return {"sensitivity": round(sensitivity, 4), "specificity": round(specificity, 4), "windows": counts.sum()}


def _shares(flags: np.ndarray, length: int) -> np.ndarray:
    """Of each run of `length`, by its start."""
    sums = np.append(0, flags.cumsum())
    return (sums[length:] - sums[:-length]) / length


def _as_found(rng: np.random.Generator, intervals: np.ndarray) -> np.ndarray:
    """As a bed sensor might give them: at another pace, with jitter, missed beats and false ones."""
    times = intervals.cumsum() * rng.lognormal(0, 0.15)
    if rng.random() < 0.5:
        times = times[rng.random(len(times)) > rng.uniform(0, 0.1)]
        times = np.append(times, rng.uniform(times[0], times[-1], rng.integers(5)))
    found = np.diff(np.sort(times + rng.normal(0, rng.uniform(0, 0.012), len(times)))).clip(0.16)
    return found[: rng.integers(rhythm.FEWEST, 2 * rhythm.MOST)]
