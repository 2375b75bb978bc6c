"""A rate and a start that a table states once: in columns of their own, or in its first two rows."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import islice

from analytics.readers.channels import words
from analytics.readers.columns import is_rate_name, is_time_name
from analytics.readers.sample_clock import UNIT_SECONDS, origin_of
from analytics.readers.source import Context
from analytics.readers.text.dates import Clock, has_date, is_date, is_stamp
from analytics.readers.text.layout import Layout
from analytics.readers.text.numbers import parse_number

_MOST_COLUMNS = 64


@dataclass
class Stated:
    rate_hz: float | None = None
    start: datetime | None = None
    # What holds these, and no samples.
    columns: list[int] = field(default_factory=list)
    rows: int = 0


def find_stated(layout: Layout, context: Context) -> Stated:
    if len(layout.rows) < 4 or len(layout.names) > _MOST_COLUMNS:
        return Stated()
    return _in_rows(layout, context) or _in_columns(layout, context)


def _in_columns(layout: Layout, context: Context) -> Stated:
    found = Stated()
    for i, name in enumerate(layout.names):
        first, later = layout.rows[0][i], {row[i] for row in layout.rows[1:]}
        once = all(_is_missing(cell) for cell in later)
        if not first or not (once or later == {first}):
            continue
        # A column called `rate` that repeats one value may be a pulse.
        if is_rate_name(name) and (once or words(name) != ["rate"]) and (rate := _number(first, layout, i)) > 0:
            found.rate_hz = rate
            context.note(f"Found the sampling rate in column {name!r}.")
        elif {"start", "startzeit"} & set(words(name)) or (once and (is_time_name(name) or is_stamp(first))):
            if is_stamp(first) and not has_date(first):
                first = " ".join([*islice(filter(is_date, layout.rows[0]), 1), first])
            found.start = _moment(first, layout, i, context) or found.start
        elif not once:
            continue
        found.columns.append(i)
    return found


def _in_rows(layout: Layout, context: Context) -> Stated | None:
    """Empatica's habit: no header, but a row of start times and a row of rates."""
    starts, rates, *rows = layout.rows
    if any(layout.title) or len(set(starts)) > 1 or len(set(rates)) > 1:
        return None
    rate = _number(rates[0], layout, 0)
    if not origin_of(stamp := _number(starts[0], layout, 0), "s") or not 0 < rate <= 2000:
        return None
    if any(abs(_number(row[0], layout, 0)) > 1e8 for row in rows):
        return None
    context.note("Took the first row for the start, and the second for the sampling rate.")
    return Stated(rate, datetime.fromtimestamp(stamp, UTC), rows=2)


def _is_missing(cell: str) -> bool:
    return cell.casefold() in {"", "nan", "na", "null"}


def _number(cell: str, layout: Layout, column: int) -> float:
    return parse_number(cell, layout.marks[column] or "point") or 0.0


def _moment(cell: str, layout: Layout, column: int, context: Context) -> datetime | None:
    clock = Clock(context)
    if (seconds := clock.seconds(cell)) is not None:
        return (origin := clock.origin()) and origin + timedelta(seconds=seconds)
    stamp = _number(cell, layout, column)
    for unit in ("s", "ms", "us", "ns", "days"):
        if origin := origin_of(stamp, unit):
            return origin + timedelta(seconds=stamp * UNIT_SECONDS[unit])
    return None
