"""A recording's rate and times, from what its file states or from its column of stamps."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from analytics.readers import limits, sample_clock
from analytics.readers.errors import AmbiguityError
from analytics.readers.recording import Piece
from analytics.readers.retiming import REPEATED, Retimer, repeats_previous
from analytics.readers.source import Context, Source
from analytics.readers.spool import Spool, joined

_RATES_AGREE = 0.02


@dataclass
class Timing:
    rate_hz: float
    pieces: Callable[[Counter[str]], Iterable[Piece]]
    # The moment of time 0 is this many seconds after the origin.
    offset: float = 0.0
    origin: datetime | None = None


def stated_rate(source: Source, context: Context) -> float:
    given = context.options.rate_hz
    if given and source.rate_hz and not context.ignores_times:
        _check_agreement(given, source.rate_hz)
        return _checked(source.rate_hz)
    if (rate := given or source.rate_hz) is None:
        raise AmbiguityError("the file gives neither times nor a sampling rate", "rate_hz")
    return _checked(rate)


def clock_timing(spool: Spool, source: Source, context: Context) -> Timing:
    stamps, repeats = _first_stamps(spool)
    if runs_backwards(stamps):
        spool.backwards = True
        stamps, repeats = _first_stamps(spool)
        context.notes.append("The newest row comes first, so the rows were reversed.")
    found, unit, seconds, rate = read_clock(stamps, repeats, source, context)
    if not found.precise:
        context.notes.append(f"The times are uneven or repeat, so the samples were spaced evenly at {rate:g} Hz.")

    def pieces(tally: Counter[str]) -> Iterator[Piece]:
        retimer = Retimer(found, seconds, rate, stamps[0])
        yield from (retimer.feed(*block) for block in spool)
        if retimer.dropped[REPEATED] > 0.2 * spool.rows:
            message = f"column {source.time_column!r} comes back to the same times again and again"
            raise AmbiguityError(message, "time_column", ["none"])
        tally.update(retimer.dropped)

    return Timing(rate, pieces, stamps[0] * seconds, sample_clock.origin_of(stamps[0], unit))


def read_clock(
    stamps: np.ndarray, repeats: np.ndarray, source: Source, context: Context
) -> tuple[sample_clock.SampleClock, str, float, float]:
    """The clock, its unit, the seconds in a step of one, and the rate."""
    column, given = source.time_column or "", context.options.rate_hz
    if (found := sample_clock.find_sample_clock(stamps, repeats)) is None:
        problem = "there is only one sample" if len(stamps) == 1 else f"the times in column {column!r} hardly advance"
        raise AmbiguityError(f"{problem}; ignore the times and state the rate", "time_column", ["none"])
    certain = source.time_unit or context.options.time_unit
    unit = certain or sample_clock.named_unit(column)
    if unit is None:
        unit = _inferred_unit(column, float(np.median(stamps)), found.period, given or source.rate_hz, context)
    seconds = sample_clock.UNIT_SECONDS[unit]
    if not certain and abs(found.period - 1) < 1e-6 and stamps[0] < 9e8:
        # A count of samples.
        seconds = 1 / given if given else seconds * sample_clock.named_multiple(column)
    rate = _checked(sample_clock.simplest_rate(1 / (found.period * seconds), found.error), column)
    if given:
        _check_agreement(given, rate)
    return found, unit, seconds, rate


def runs_backwards(stamps: np.ndarray) -> bool:
    steps = np.diff(stamps)
    return bool((steps < 0).sum() > 10 * (steps > 0).sum())


def _checked(rate_hz: float, time_column: str | None = None) -> float:
    low, high = limits.RATES_HZ
    if low <= rate_hz <= high:
        return float(rate_hz)
    problem = f"a sampling rate of {rate_hz:g} Hz is outside the limits of {low:g} to {high:,} Hz"
    if time_column:
        raise AmbiguityError(f"{problem}, going by column {time_column!r}", "time_unit", sample_clock.UNIT_SECONDS)
    raise AmbiguityError(problem, "time_column", ["none"])


def _check_agreement(given: float, found: float) -> None:
    if abs(found / given - 1) > _RATES_AGREE:
        message = f"the file is at {found:.5g} Hz, not {given:g} Hz; leave the rate out, or ignore the file's times"
        raise AmbiguityError(message, "time_column", ["none"])


def _inferred_unit(column: str, stamp: float, period: float, rate_hz: float | None, context: Context) -> str:
    if rate_hz:
        rates = (rate_hz / 30, rate_hz * 30)
    elif context.wants_mat:
        rates = (0.15, 140)
    else:
        # Steps of 1 may be seconds, milliseconds or a count of samples.
        rates = (0.9, 1500) if period > 0.9 else (1.1, 1100)
    unit = sample_clock.infer_unit(column, stamp, period, rates)
    if unit != "s" and not sample_clock.origin_of(stamp, unit):
        context.notes.append(f"Took the times in column {column!r} to be in {unit}.")
    return unit


def _first_stamps(spool: Spool) -> tuple[np.ndarray, np.ndarray]:
    head = []
    for stamps, samples in spool:
        head.append((stamps, repeats_previous(samples)))
        if sum(len(stamps) for stamps, _ in head) >= limits.BLOCK_ROWS:
            break
    return joined(head)
