"""Builds a `Recording` from any format's `Source`, handling rate, gaps, missing values and start in one way."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from analytics.readers import limits
from analytics.readers.channels import warn_of_other_signals
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.recording import Piece, Recording
from analytics.readers.source import Context, Source
from analytics.readers.span import within_span
from analytics.readers.spool import Spool
from analytics.readers.timing import Timing, clock_timing, stated_rate
from analytics.terms import Sensor

# No body signal needs a higher rate. Faster files, such as a sound card's, are averaged down.
_FASTEST_HZ = 2000.0
_LARGEST_VALUE = 1e30
_PIECE_VALUES = 1 << 15
_LARGE_BLOCK_BYTES = 16 << 20


def assemble(source: Source, context: Context) -> Recording:
    limits.check_shape(source.shape)
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise each block of samples is
    # faulted in afresh, which takes a quarter of the time.
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)
    _check_sensor(source, context)
    clocked = source.time_column is not None and not context.ignores_times
    stated = None if clocked else stated_rate(source, context)
    dropped: Counter[str] = Counter()
    width = math.prod(source.shape)
    stamped = _stamped(source, context, stated, dropped)
    spool = Spool(context.scratch.file(), within_span(stamped, source, context, stated), width)
    if not spool.rows:
        raise ReadError("there are no samples in the file")
    timing = Timing(stated, lambda _: spool) if stated else clock_timing(spool, source, context)
    factor = math.ceil(timing.rate_hz / (_FASTEST_HZ / 4)) if timing.rate_hz > _FASTEST_HZ else 1
    if factor > 1:
        context.notes.append(f"Averaged from {timing.rate_hz:g} Hz down to {timing.rate_hz / factor:g} Hz.")

    def usable(tally: Counter[str]) -> Iterator[Piece]:
        return _averaged(_finite(timing.pieces(tally), tally), factor, timing.rate_hz)

    first, last = _survey(usable(dropped), timing.rate_hz / factor, source, context)
    context.notes += [f"Left out {count:,} of the samples, {why}." for why, count in dropped.items() if count]

    def pieces() -> Iterator[Piece]:
        rows = max(16, _PIECE_VALUES // width)
        for times, samples in usable(Counter()):
            for row in range(0, len(times), rows):
                yield np.round(times[row : row + rows] - first, 9), samples[row : row + rows].astype(float)

    return Recording(
        format=source.format,
        rate_hz=timing.rate_hz / factor,
        shape=source.shape,
        channels=source.channels,
        available=source.available,
        seconds=round(last - first, 9),
        pieces=pieces,
        start=_start(source.origin() or timing.origin, timing.offset + first, context.options.zone),
        time_column=source.time_column if clocked else None,
        calibration=source.calibration,
        orientation=source.orientation,
        notes=context.notes,
        questions=context.questions,
    )


def _check_sensor(source: Source, context: Context) -> None:
    is_mat = len(source.shape) == 2
    if context.options.sensor and context.wants_mat != is_mat:
        held = "a mat's frames" if is_mat else "a waveform, not a mat's frames"
        choices = [sensor.value for sensor in Sensor if (sensor == Sensor.MAT) == is_mat]
        raise AmbiguityError(
            f"the sensor is given as {context.options.sensor}, but the file holds {held}", "sensor", choices
        )
    warn_of_other_signals(source.channels, context)


def _stamped(source: Source, context: Context, rate_hz: float | None, dropped: Counter[str]) -> Iterator[Piece]:
    count = 0
    for stamps, samples in source.blocks:
        if stamps is None or (context.ignores_times and source.time_column):
            stamps = np.arange(count, count + len(samples)) / (rate_hz or 1)
        elif rate_hz and source.rate_hz:
            # A format's own gaps stay, though its rate is overruled.
            stamps = stamps * (source.rate_hz / rate_hz)
        count += len(samples)
        if not (known := np.abs(stamps) < _LARGEST_VALUE).all():
            dropped["with no time"] += int((~known).sum())
            stamps, samples = stamps[known], samples[known]
        yield stamps, samples.reshape(-1, *source.shape)


def _finite(pieces: Iterable[Piece], dropped: Counter[str]) -> Iterator[Piece]:
    for times, samples in pieces:
        if samples.dtype.kind == "f" and len(times):
            whole = (np.abs(samples.reshape(len(times), -1)) < np.float64(_LARGEST_VALUE)).all(axis=1)
            if not whole.all():
                dropped["with a missing value"] += int((~whole).sum())
                times, samples = times[whole], samples[whole]
        if len(times):
            yield times, samples


def _averaged(pieces: Iterable[Piece], factor: int, rate_hz: float) -> Iterator[Piece]:
    held: Piece | None = None
    for times, samples in pieces:
        if factor == 1:
            yield times, samples
            continue
        if held:
            times, samples = np.concatenate([held[0], times]), np.concatenate([held[1], samples])
        whole = len(times) // factor * factor
        held = times[whole:], samples[whole:]
        groups = times[:whole].reshape(-1, factor)
        if (unbroken := groups[:, -1] - groups[:, 0] < 2 * factor / rate_hz).any():
            means = samples[:whole].reshape(-1, factor, *samples.shape[1:]).mean(axis=1, dtype=float)
            yield groups[unbroken, 0], means[unbroken]


def _survey(pieces: Iterable[Piece], rate_hz: float, source: Source, context: Context) -> tuple[float, float]:
    """The first and last time, with a note of the gaps between them and of any signal that never changes."""
    first = last = None
    gaps, missing, rows = 0, 0.0, 0
    for times, samples in pieces:
        if first is None:
            first, opening, still = float(times[0]), samples[0], np.ones(source.shape, bool)
        steps = np.diff(times, prepend=first - 1 / rate_hz if last is None else last)
        if (steps <= 0).any():
            raise ReadError(f"time runs backwards, {times[np.argmax(steps <= 0)] - first:.6g} s in")
        long = steps[steps > max(1.0, 2.5 / rate_hz)]
        gaps, missing, last = gaps + len(long), missing + float((long - 1 / rate_hz).sum()), float(times[-1])
        limits.check_span(last - first)
        rows += len(times)
        if still.any():
            still &= (samples == opening).all(axis=0)
    if first is None or last is None:
        raise ReadError("every sample has a missing value")
    if gaps:
        context.notes.append(f"{'One gap' if gaps == 1 else f'{gaps:,} gaps'} in the samples: {missing:,.0f} s in all.")
    if rows > 1 and still.ndim == 2 and still.all():
        context.warn("the mat's image never changes, so it is no bed signal.")
    elif rows > 1 and still.ndim == 1:
        for i in np.flatnonzero(still):
            name = repr(source.channels[i]) if source.channels else "the signal"
            if still.all():
                context.warn(f"{name} never changes from {opening[i]:g}, so it is no bed signal.")
            else:
                context.note(f"Of the signals read, {name} never changes from {opening[i]:g}.")
    return first, last


def _start(origin: datetime | None, seconds: float, zone: str | None) -> datetime | None:
    if origin is None:
        return None
    if origin.tzinfo:
        return (origin.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(
            ZoneInfo(zone) if zone else origin.tzinfo
        )
    return (origin + timedelta(seconds=seconds)).replace(tzinfo=ZoneInfo(zone) if zone else None)
