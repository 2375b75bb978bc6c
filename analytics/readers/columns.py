"""What each column of a table is for, judged by its name and its first values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.readers import limits
from analytics.readers.channels import choose_channels, distinct, find, is_place, named, words
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.sample_clock import named_unit
from analytics.readers.source import Context

_TIME_WORDS = (
    r"t|ts|times?|\w*timestamps?|stamp|datetime|epoch|unix\w*|elapsed|clock|zeit\w*|temps|tiempo|tempo|tijd?"
    r"|czas|čas|zaman|время|时间戳?|時間|時刻|시간"
)
_COUNT_WORDS = r"index|idx|n|no|nr|i|row|count|counter|sample|frame|seq|sequence|unnamed|column|number|id"
_RATE_NAME = r"(fs|sr|fps|srate|sfreq|hz|(sampl(e|ing)|frame|abtast)?(rate|freq(uency|uenz)?))(in)?(hz)?"
# A mat's cells are too many to examine, and its other columns stand at one end.
_END_COLUMNS = 4


@dataclass(frozen=True, slots=True)
class Roles:
    time: int | None
    signals: list[int]
    shape: tuple[int, ...]
    channels: tuple[str, ...] = ()
    available: tuple[str, ...] = ()


def assign_roles(
    names: Sequence[str], head: np.ndarray, context: Context, dated: Sequence[int] = (), *, alike: bool = False
) -> Roles:
    """`head` holds the first rows, with NaN for what is not a number; `dated` columns hold dates, as seconds."""
    names = distinct(names)
    numeric = [int(i) for i in np.flatnonzero(np.isfinite(head).any(axis=0))]
    if context.wants_mat:
        return _mat_roles(names, head, numeric, dated, context)
    time, spare = _find_time(names, head, numeric, dated, context)
    candidates = sorted(set(numeric) - spare)
    available = tuple(names[i] for i in candidates)
    if context.options.channels:
        signals = _given_signals(names, candidates, spare, context)
    elif not candidates and context.options.time_column and time is not None and (clocks := spare - {time}):
        message = f"with the times in column {context.options.time_column!r}, no signal is left"
        raise AmbiguityError(message, "time_column", [names[i] for i in sorted(clocks)])
    elif not candidates:
        raise ReadError("there is no column of numbers to read as the signal, only " + ", ".join(map(repr, names[:8])))
    else:
        idle = [place for place, i in enumerate(candidates) if np.nanmin(head[:, i]) == np.nanmax(head[:, i])]
        alike = alike or _move_together(available, head[:, candidates])
        signals = [candidates[place] for place in choose_channels(available, context, idle, alike=alike)]
    if time in signals:
        time = None
    elif time is not None and not context.options.time_column:
        _note_other_clocks(names, time, [i for i in sorted(spare) if i not in dated], context)
    return Roles(time, signals, (len(signals),), tuple(names[i] for i in signals), available)


def choose_among(names: Sequence[str], signals: list[int], context: Context, idle: Sequence[int] = ()) -> list[int]:
    """The sensor's columns, in a format that says which of its columns are signals."""
    if context.options.channels:
        return _given_signals(names, signals, set(range(len(names))) - set(signals), context)
    places = [place for place, i in enumerate(signals) if i in idle]
    return [signals[place] for place in choose_channels([names[i] for i in signals], context, places)]


def _given_signals(names: Sequence[str], candidates: list[int], spare: set[int], context: Context) -> list[int]:
    """Numbers count the file's columns, unless one falls on the times. Then they are meant to count its signals."""
    wanted = [one if named(one, names) else re.sub(r"^column (?=\d+$)", "", one) for one in context.options.channels]
    available = [names[i] for i in candidates]
    signals = [find(one, names, "channels", available or names) for one in wanted]
    numbers = [is_place(one, names) and not named(one, names) for one in wanted]
    # A signal that drifts can pass for a clock, so the user may say that an unnamed one is none.
    clocks = {i for i in spare if is_time_name(names[i]) or not context.ignores_times} if candidates else set()
    if any(number and i in clocks for number, i in zip(numbers, signals, strict=True)):
        signals = [
            candidates[find(one, available, "channels")] if number else i
            for one, number, i in zip(wanted, numbers, signals, strict=True)
        ]
    for i in clocks.intersection(signals):
        if is_time_name(names[i]) or context.options.time_column:
            raise AmbiguityError(f"column {names[i]!r} holds the times, not a signal", "channels", available)
    if any(numbers):
        context.note(f"Read {', '.join(repr(names[i]) for i in signals)}.")
    return list(dict.fromkeys(signals))


def _move_together(names: Sequence[str], values: np.ndarray) -> bool:
    """Columns with no names are of one sensor if they show one signal."""
    values = values[np.isfinite(values).all(axis=1)]
    unnamed = all(words(name) == ["column"] for name in names)
    return (
        unnamed and len(names) <= limits.CHANNELS and len(values) >= 100 and np.abs(np.corrcoef(values.T)).min() > 0.9
    )


def _note_other_clocks(names: Sequence[str], time: int, spare: list[int], context: Context) -> None:
    if others := [repr(names[i]) for i in spare if i != time and is_time_name(names[i])]:
        context.note(f"Took the time column to be {names[time]!r}, not {' or '.join(others)}.")


def _find_time(
    names: Sequence[str], head: np.ndarray, suspects: Sequence[int], dated: Sequence[int], context: Context
) -> tuple[int | None, set[int]]:
    """The column of times, and every column that tells the time or counts the rows."""
    alone = np.isfinite(head).any(axis=0).sum() == 1
    counters = [i for i in suspects if not alone and i not in dated and _is_counter(names[i], head[:, i])]
    clocks = [i for i in suspects if i in dated or (i not in counters and _is_clock(names[i], head[:, i], alone=alone))]
    # A count of rows is often headed as if it were a time.
    timed = [i for i in clocks if i in dated or (is_time_name(names[i]) and not _is_counter("", head[:, i]))]
    # Where no name tells them apart, the times are the clock that does not step by one.
    if not any(i in dated or is_time_name(names[i]) for i in clocks):
        timed = [i for i in clocks if not _is_counter("", head[:, i])]
    fine = any(len(np.unique(head[:, i])) > len(head) / 2 for i in timed)
    likely = [i for i in clocks if not (fine and i not in dated and _is_counter("", head[:, i]))]
    time = max(likely, key=lambda i: _merit(head[:, i], i in dated), default=None)
    if context.ignores_times:
        if time is not None:
            context.note(f"Ignored the times in column {names[time]!r}, so any gaps are closed up.")
        time = None
    elif context.options.time_column:
        time = find(context.options.time_column, names, "time_column", [*(names[i] for i in clocks), "none"])
    return time, {*clocks, *counters} | ({time} if time is not None else set())


def _merit(stamps: np.ndarray, dated: bool) -> tuple[bool, int, bool, float]:
    """A sort key for time columns: first one that does not wrap round, as milliseconds do, and then the finest."""
    goes_round = (np.diff(stamps) < -0.5 * (np.nanmax(stamps) - np.nanmin(stamps))).sum() > 1
    return not goes_round, len(np.unique(stamps)), dated, np.nanmax(stamps)


def _mat_roles(
    names: Sequence[str], head: np.ndarray, numeric: list[int], dated: Sequence[int], context: Context
) -> Roles:
    """A cell can drift as steadily as a clock, so an unnamed column is the time only if the grid fits without it."""
    ends = {*numeric[:_END_COLUMNS], *numeric[-_END_COLUMNS:]}
    certain = [i for i in ends if i in dated or is_time_name(names[i]) or np.nanmin(head[:, i]) > 9e8]
    failures = []
    for extra in ([], numeric[:1], numeric[:2], numeric[-1:]):
        time, spare = _find_time(names, head, sorted({*certain, *extra}), dated, context)
        cells = sorted(set(numeric) - spare)
        try:
            return Roles(time, cells, find_grid(head[:, cells], context))
        except ReadError as failure:
            failures.append(failure)
    raise next((failure for failure in failures if getattr(failure, "choices", ())), failures[0])


def is_rate_name(name: str) -> bool:
    return bool(re.fullmatch(_RATE_NAME, "".join(words(name))))


def is_time_name(name: str) -> bool:
    found = words(name)
    # HR alone is a heart rate, and not hours.
    is_unit = len(found) == 1 and found != ["hr"] and bool(named_unit(name))
    return is_unit or any(re.fullmatch(_TIME_WORDS, word) for word in found)


def _is_counter(name: str, values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    fits = all(re.fullmatch(_COUNT_WORDS, word) for word in words(name))
    return fits and len(steps) > 1 and values[0] < 9e8 and bool((steps == 1).mean() > 0.9)


def _is_clock(name: str, values: np.ndarray, *, alone: bool) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    moves = steps[steps != 0]
    one_way = max((moves > 0).sum(), (moves < 0).sum()) / len(moves) if len(moves) else 1.0
    if is_time_name(name) and (len(moves) or words(name) != ["min"]):
        return one_way > 0.75 or any(word.startswith("time") for word in words(name))
    if alone or not len(moves):
        return False
    if len(steps) >= 100 and abs(np.corrcoef(np.arange(len(steps)), np.cumsum(steps))[0, 1]) > 0.9995:
        return True
    if one_way < 0.75:
        return False
    if np.nanmin(values) > 9e8:
        return True
    if len(moves) < 4 or one_way < 0.9:
        return False
    usual = np.median(moves)
    if (moves / usual < -3).sum() > 1:
        return False
    return bool((np.abs(moves - usual) <= 0.25 * abs(usual)).mean() > 0.9 or (len(moves) > 200 and one_way > 0.98))


def find_grid(frames: np.ndarray, context: Context) -> tuple[int, int]:
    """The rows and columns of flattened frames. A body makes each row look like the next, which shows their length."""
    cells = frames.shape[1]
    sides = range(2, limits.MAT_SIDE + 1)
    grids = [(cells // columns, columns) for columns in sides if cells % columns == 0 and cells // columns in sides]
    choices = [f"{rows}x{columns}" for rows, columns in grids]
    if grid := context.options.grid:
        if grid[0] * grid[1] != cells:
            raise AmbiguityError(f"a frame has {cells} values, which is not {grid[0]} x {grid[1]}", "grid", choices)
        return grid[0], grid[1]
    if not grids:
        raise ReadError(f"a line has {cells} values, which make no grid of a mat")
    image = np.median(np.nan_to_num(frames, posinf=0, neginf=0), axis=0)

    def roughness(lag: int) -> float:
        return float(np.abs(image[lag:] - image[:-lag]).mean())

    # Correlation between cells falls with distance along a row, and rises again at a lag of one row's length.
    returning = [g for g in grids if g[1] > 3 and roughness(g[1]) < 0.8 * roughness(g[1] // 2)]
    ranked = sorted(returning, key=lambda g: roughness(g[1]))
    if not ranked or roughness(ranked[0][1]) >= min(roughness(ranked[0][1] - 1), roughness(ranked[0][1] + 1)):
        raise AmbiguityError(f"a frame has {cells} values, and the file does not give their grid", "grid", choices)
    context.notes.append(f"Took the grid to be {ranked[0][0]} x {ranked[0][1]}, from the shape of the image.")
    return ranked[0]
