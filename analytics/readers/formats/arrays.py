"""Named arrays of any origin, sorted into signal, times and rate."""

import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from analytics.readers import limits
from analytics.readers.channels import choose_channels, find, is_named_for, is_place, named, one_rate
from analytics.readers.columns import assign_roles, is_rate_name, is_time_name
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.formats.series import Series
from analytics.readers.source import Block, Context, Source

_HEAD_ROWS = 2000
# A shorter array beside a longer one is taken for settings.
_SHORTEST_SIGNAL = 100


def from_arrays(format_name: str, arrays: Mapping[str, Series], context: Context) -> Source:
    usable = {name: one for name, one in arrays.items() if one.dtype.kind in "biufM"}
    rates = {
        name[: -len(leaf)]: float(one.rows(slice(None)).item())
        for name, one in usable.items()
        if one.size == 1 and is_rate_name(leaf := re.split(r"[./]", name)[-1])
    }
    series = {name: one for name, one in usable.items() if one.size > 1}
    if not series:
        raise ReadError("the file holds no array of numbers")
    has_own_rates = all(one.rate_hz and len(one.shape) == 1 for one in series.values())
    folder = len(posixpath.commonpath([posixpath.dirname(name.lstrip("/")) for name in series]))
    series = {
        name[folder:].lstrip("/"): replace(one, rate_hz=one.rate_hz or _rate_of(name, rates))
        for name, one in series.items()
    }
    stacks = [name for name, one in series.items() if len(one.shape) == 3]
    if stacks and (context.wants_mat or context.options.sensor is None or len(stacks) == len(series)):
        source = _frames(stacks, series, context)
    elif has_own_rates and not context.wants_mat and not any(map(is_time_name, series)):
        source = from_waveforms(series, context)
    else:
        source = _table({name: one for name, one in series.items() if len(one.shape) < 3}, context)
    source.format = format_name
    return source


def _rate_of(name: str, rates: Mapping[str, float]) -> float | None:
    """The rate in the array's own structure or group, or else the file's only one."""
    if beside := [prefix for prefix in rates if name.startswith(prefix)]:
        return rates[max(beside, key=len)]
    return next(iter(rates.values())) if len(set(rates.values())) == 1 else None


def from_waveforms(series: Mapping[str, Series], context: Context) -> Source:
    """Channels that each have a rate."""
    names, signals = list(series), list(series.values())
    chosen = choose_channels(names, context)
    rate = one_rate(names, [signal.rate_hz or 0 for signal in signals], chosen)
    starts = [start for i in chosen if (start := signals[i].start)]
    if starts and (max(starts) - min(starts)).total_seconds() > 1 / rate:
        raise AmbiguityError("signals read together must start together, and these do not", "channels", names)
    count, step = min(signals[i].shape[0] for i in chosen), limits.block_rows(len(chosen))
    limits.check_values(count * len(chosen))

    def blocks() -> Iterator[Block]:
        for first in range(0, count, step):
            rows = slice(first, min(count, first + step))
            yield None, np.column_stack([signals[i].rows(rows).astype(float) for i in chosen])

    return Source(
        format="",
        shape=(len(chosen),),
        channels=tuple(names[i] for i in chosen),
        available=tuple(names),
        blocks=blocks(),
        rate_hz=rate,
        origin=lambda: min(starts, default=None),
    )


def _frames(stacks: list[str], series: Mapping[str, Series], context: Context) -> Source:
    if len(stacks) > 1 and not context.options.channels:
        raise AmbiguityError(f"{len(stacks)} arrays could be the mat's frames", "channels", stacks)
    frames = series[stacks[find(context.options.channels[0], stacks, "channels") if len(stacks) > 1 else 0]]
    count, *shape = frames.shape
    limits.check_shape(tuple(shape))
    limits.check_values(frames.size)
    vectors = [name for name, other in series.items() if other.shape == (count,)]
    time = next(filter(is_time_name, vectors), None)
    if context.options.time_column and not context.ignores_times:
        time = vectors[find(context.options.time_column, vectors, "time_column", [*vectors, "none"])]
    step = limits.block_rows(shape[0] * shape[1])

    def blocks() -> Iterator[Block]:
        # Cells outside the mat's outline are often NaN throughout.
        head = frames.rows(slice(None, None, max(1, count // 16)))
        masked = np.isnan(head).all(axis=0) if head.dtype.kind == "f" and not np.isnan(head).all() else False
        for first in range(0, count, step):
            rows = slice(first, first + step)
            yield _numbers(series[time].rows(rows)) if time else None, np.where(masked, 0, frames.rows(rows))

    return Source(format="", shape=tuple(shape), blocks=blocks(), time_column=time, rate_hz=frames.rate_hz)


def _table(series: Mapping[str, Series], context: Context) -> Source:
    if not series:
        raise ReadError("the file's arrays have too many dimensions to be a recording")
    if (width := sum(one.size // one.shape[0] for one in series.values())) > 4 * limits.MAT_SIDE**2:
        raise ReadError(f"the arrays have {width:,} columns, more than any sensor has")
    columns = {name: _column_names(name, one, alone=len(series) == 1) for name, one in series.items()}
    wanted = tuple(column for one in context.options.channels for column in _meant(one, columns))
    context.options = replace(context.options, channels=wanted)
    count = _length(series, columns, context)
    series = {name: one for name, one in series.items() if one.shape[0] == count}
    names = [column for name in series for column in columns[name]]

    def rows(first: int, last: int) -> np.ndarray:
        return np.column_stack([_numbers(one.rows(slice(first, last))) for one in series.values()])

    step = limits.block_rows(len(names))
    roles = assign_roles(names, rows(0, min(step, _HEAD_ROWS)), context, alike=list(series) == ["samples"])
    limits.check_values(count * len(roles.signals))
    owners = [one for name, one in series.items() for _ in columns[name]]

    def blocks() -> Iterator[Block]:
        for first in range(0, count, step):
            table = rows(first, first + step)
            yield None if roles.time is None else table[:, roles.time], table[:, roles.signals]

    return Source(
        format="",
        shape=roles.shape,
        channels=roles.channels,
        available=roles.available,
        blocks=blocks(),
        rate_hz=owners[roles.signals[0]].rate_hz,
        time_column=None if roles.time is None else names[roles.time],
        origin=lambda: owners[roles.signals[0]].start if roles.time is None else None,
    )


def _column_names(name: str, one: Series, *, alone: bool) -> list[str]:
    width = one.size // one.shape[0]
    return [name] if width == 1 else [f"{'column' if alone else name} {i + 1}" for i in range(width)]


def _meant(wanted: str, columns: Mapping[str, list[str]]) -> Sequence[str]:
    """An array's name stands for all its columns."""
    places = named(wanted, list(columns))
    return list(columns.values())[places[0]] if len(places) == 1 else [wanted]


def _length(series: Mapping[str, Series], columns: Mapping[str, list[str]], context: Context) -> int:
    """Of the arrays to read, where the file's differ."""
    lengths = {column: one.shape[0] for name, one in series.items() for column in columns[name]}
    longest = max(lengths.values())
    long = [name for name, one in series.items() if one.shape[0] == longest or one.shape[0] > _SHORTEST_SIGNAL]
    choices = [name for name in long if not is_time_name(name)] or long
    names = list(lengths)
    if given := [one for one in context.options.channels if not is_place(one, names)]:
        found = {lengths[names[find(one, names, "channels", choices)]] for one in given}
    elif context.options.channels:
        return longest
    else:
        own = [name for name in choices if is_named_for(context.options.sensor, name)]
        found = {series[name].shape[0] for name in own or long}
    if len(found) > 1:
        raise AmbiguityError("the arrays differ in length, and it is not clear which to read", "channels", choices)
    return found.pop()


def _numbers(array: np.ndarray) -> np.ndarray:
    return (array - np.datetime64(0, "s")) / np.timedelta64(1, "s") if array.dtype.kind == "M" else array.astype(float)
