"""A table with one sample, or one flattened frame of a mat, on each line."""

import re
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from analytics.readers.columns import Roles, assign_roles, is_time_name
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.source import Context, Source
from analytics.readers.text.cells import is_value, quoted
from analytics.readers.text.dates import Clock
from analytics.readers.text.layout import Layout, find_layout, stated_rate
from analytics.readers.text.lines import Lines
from analytics.readers.text.numbers import parse_number
from analytics.readers.text.rows import RowParser, stamp_text
from analytics.readers.text.stated import find_stated


def read(lines: Lines, head: Sequence[str], separator: str, context: Context, names: Sequence[str] = ()) -> Source:
    """`names` are those of the columns, where the text has no header."""
    layout = find_layout(head, separator, context, names)
    stated = find_stated(layout, context)
    layout = replace(
        layout,
        first_line=layout.first_line + stated.rows,
        rows=layout.rows[stated.rows :],
        numeric=[i for i in layout.numeric if i not in stated.columns],
        stamps={i: days for i, days in layout.stamps.items() if i not in stated.columns},
    )
    roles = assign_roles(layout.names, _head_values(layout, context), context, list(layout.stamps))
    _check_one_row_a_moment(layout, roles)
    if roles.time is None and not context.ignores_times:
        _note_unreadable_times(layout, context)
    parser = RowParser(layout, roles, context)
    return Source(
        format="text",
        shape=roles.shape,
        channels=roles.channels,
        available=roles.available,
        blocks=parser.blocks(lines),
        skim=lambda: RowParser(layout, roles, Context(context.options)).skim(copy(lines)),
        rate_hz=stated.rate_hz or (stated_rate(layout.title, context) if roles.time is None else None),
        time_column=None if roles.time is None else layout.names[roles.time],
        time_unit="s" if roles.time in layout.stamps else None,
        origin=parser.clock.origin if roles.time is not None else lambda: stated.start,
    )


def _check_one_row_a_moment(layout: Layout, roles: Roles) -> None:
    """Refuse rows that alternate between sensors, which would be read as one signal at a multiple of the rate."""
    for i, name in enumerate(layout.names[:20]):
        names_sensors = i not in layout.numeric or re.search(r"chan|sensor|cell|device|axis|\bid\b", name.lower())
        is_spare = i not in {roles.time, *roles.signals, *layout.stamps}
        if names_sensors and is_spare and _takes_turns([row[i] for row in layout.rows[:400]]):
            raise ReadError(f"the rows take turns between the sensors in column {name!r}; give each its own column")


def _takes_turns(cells: list[str]) -> bool:
    turns, column = len(set(cells)), np.array(cells)
    if not 1 < turns <= len(cells) / 10 or not all(cells):
        return False
    return bool((column[turns:] == column[:-turns]).mean() > 0.9 and (column[1:] != column[:-1]).mean() > 0.9)


def _note_unreadable_times(layout: Layout, context: Context) -> None:
    for name, cell in zip(layout.names[:20], layout.rows[0], strict=False):
        if is_time_name(name) and cell and not is_value(cell):
            problem = f"column {name!r} holds {quoted(cell)}, which is no time that can be read"
            if not context.options.rate_hz:
                raise AmbiguityError(problem, "rate_hz")
            context.notes.append(f"Used the stated rate, since {problem}.")


def _head_values(layout: Layout, context: Context) -> np.ndarray:
    rows = layout.rows[: max(12, 40_000 // len(layout.names))]
    values = np.full((len(rows), len(layout.names)), np.nan)
    for i in layout.numeric:
        values[:, i] = [parse_number(row[i], layout.marks[i] or "point") for row in rows]
    for i in layout.stamps:
        clock = Clock(context)
        values[:, i] = [clock.seconds(stamp_text(row, i, layout)) for row in rows]
        if np.isnan(values[:, i]).all() and context.options.date_order:
            message = f"{quoted(stamp_text(rows[0], i, layout))} is not a date in that order"
            raise AmbiguityError(message, "date_order", ["dmy", "mdy"])
    return values
