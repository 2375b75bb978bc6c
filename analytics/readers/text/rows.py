"""A table's lines into stamps and samples."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from analytics.readers.columns import Roles
from analytics.readers.source import Block, Context
from analytics.readers.text import clean
from analytics.readers.text.cells import Faults, is_value, parse_plainly, quoted, split
from analytics.readers.text.dates import Clock
from analytics.readers.text.layout import Layout
from analytics.readers.text.lines import Lines
from analytics.readers.text.numbers import parse_number

_RECENT_ROWS = 50
_SKIMMED_LINES = 20


def stamp_text(cells: list[str], column: int, layout: Layout) -> str:
    days = layout.stamps[column]
    return cells[column] if days is None else f"{cells[days]} {cells[column]}"


class RowParser:
    def __init__(self, layout: Layout, roles: Roles, context: Context) -> None:
        self.clock = Clock(context)
        self._layout = layout
        self._context = context
        self._time = roles.time
        self._dated = roles.time if roles.time in layout.stamps else None
        # The columns of numbers, with that of the time first.
        self._columns = roles.signals if roles.time in {None, self._dated} else [roles.time or 0, *roles.signals]
        marks = {layout.marks[i] for i in self._columns}
        self._mark = "comma" if "comma" in marks else None
        # Columns that are parsed together: the time alone, since it is much the longest.
        groups: defaultdict[tuple[str, bool], list[int]] = defaultdict(list)
        for place, i in enumerate(self._columns):
            groups["," if layout.marks[i] == "comma" else ".", i == roles.time].append(place)
        self._groups = [(places, mark) for (mark, _), places in groups.items()]
        self._faults = Faults()
        self._lines_read = 0
        self._recent, self._last_line = np.empty((0, 0)), ""

    def blocks(self, lines: Lines) -> Iterator[Block]:
        for number, text in self._body(lines):
            if block := self.block(text, number, unfinished=lines.unfinished):
                yield block
        self.finish()

    def skim(self, lines: Lines) -> Iterator[tuple[float, np.ndarray | None]]:
        """Parses only the first few lines of each text, and takes the rest to be like them."""
        rows = 0.0
        for number, text in self._body(lines):
            table = self._carefully(some := text.split("\n", _SKIMMED_LINES)[:_SKIMMED_LINES], number)
            rows += len(table) / len(some) * clean.count_lines(text)
            yield rows, table[:, 0] if self._time is not None and len(table) else None

    def _body(self, lines: Lines) -> Iterator[tuple[int, str]]:
        """The texts below the header, each with the number of its first line."""
        count = 0
        for text in lines.texts():
            skipped, first = max(0, self._layout.first_line - count), count + 1
            count += (length := clean.count_lines(text))
            if skipped < length:
                yield first + skipped, text.split("\n", skipped)[-1]

    def block(self, text: str, first_number: int, *, unfinished: bool) -> Block | None:
        """`unfinished` says that the text is a last line with no line end."""
        if text.isspace():
            return None
        table = self._quickly(text)
        if table is None:
            table = self._carefully(lines := text.split("\n"), first_number)
            self._lines_read = first_number + len(lines) - 1
            self._faults.check(self._lines_read, allowed=1000)
        else:
            self._lines_read = first_number + len(table) - 1
        if unfinished and len(text) < len(self._last_line) and _is_cut_short(table, self._recent):
            self._context.notes.append("Left out the last line, which is cut short.")
        elif len(table):
            self._recent, self._last_line = table[-_RECENT_ROWS:], text[text.rfind("\n") + 1 :]
            return (None, table) if self._time is None else (table[:, 0], table[:, 1:])
        return None

    def finish(self) -> None:
        self._faults.report(self._lines_read, self._context)

    def _quickly(self, text: str) -> np.ndarray | None:
        layout = self._layout
        # Runs of spaces part cells as one space does.
        spaced = layout.separator == " "
        cells = clean.find_cells(
            re.sub(r"(?m)^ +| +$|(?<= ) +", "", text) if spaced and "  " in text else text, layout.separator
        )
        if cells is None or (spaced and ((cells.starts == cells.ends)[:, :-1].any() or "\t" in text)):
            return None
        content, starts, ends = cells
        days = None if self._dated is None else layout.stamps[self._dated]
        surplus = slice(len(layout.names), None)
        if (
            starts.shape[1] <= max(*self._columns, self._dated or 0, days or 0)
            or (starts[:, surplus] != ends[:, surplus]).any()
        ):
            return None
        table = self._plain_numbers(cells)
        if table is None and (self._mark is None or all(layout.marks[i] == "comma" for i in self._columns)):
            table = parse_plainly(text.split("\n"), layout.separator, self._mark, self._columns)
        if table is None or self._dated is None:
            return table
        before = dict(vars(self.clock))
        if days is None:
            stamps = clean.clock_seconds(content, starts[:, self._dated], ends[:, self._dated], self.clock)
        else:
            rows = (split(line, layout.separator) + [""] * len(layout.names) for line in text.split("\n"))
            stamps = np.array([self.clock.seconds(stamp_text(row, self._dated, layout)) for row in rows], float)
        if stamps is None or np.isnan(stamps).any():
            # The clock follows the rows in order, and is about to see these again.
            vars(self.clock).update(before)
            return None
        return np.column_stack([stamps, table])

    def _plain_numbers(self, cells: clean.Cells) -> np.ndarray | None:
        content, starts, ends = cells
        table = np.empty((len(starts), len(self._columns)))
        for places, mark in self._groups:
            columns = [self._columns[place] for place in places]
            values = clean.plain_numbers(content, starts[:, columns].ravel(), ends[:, columns].ravel(), mark)
            if values is None:
                return None
            table[:, places] = values.reshape(len(starts), -1)
        return table

    def _carefully(self, lines: list[str], first_number: int) -> np.ndarray:
        rows = []
        for number, line in enumerate(lines, first_number):
            if (cells := split(line, self._layout.separator)) and (row := self._row(cells, number)):
                rows.append(row)
        return np.array(rows, dtype=float)

    def _row(self, cells: list[str], number: int) -> list[float | None] | None:
        layout = self._layout
        width = len(layout.names)
        padded = cells + [""] * (width - len(cells))
        row = [parse_number(padded[i], layout.marks[i]) for i in self._columns]
        if self._dated is not None:
            row.insert(0, self.clock.seconds(stamp_text(padded, self._dated, layout)))
        if None not in row and len(cells) <= width:
            return row
        if cells[0].startswith(("#", "//", "```")) and parse_number(cells[0], "point") is None:
            return None
        if len(cells) > width and None not in row and not any(map(is_value, cells[width:])):
            return row  # a remark beside the table
        if len(cells) > width and None not in row:
            self._faults.add(number, f"has {len(cells)} cells where the table has {width} columns")
            return [math.nan] * len(row)
        if None in row:
            column = [self._dated, *self._columns][row.index(None) + (self._dated is None)] or 0
            self._faults.add(number, f"has {quoted(padded[column])} in column {layout.names[column]!r}")
        # A line of words is no sample, while a damaged sample keeps its place in time.
        return row if any(character.isdigit() for cell in cells for character in cell) else None


def _is_cut_short(last: np.ndarray, recent: np.ndarray) -> bool:
    """Whether the last row was truncated, judged by a jump from the rows before: 54 after 5448 and 5481."""
    if not len(last) or len(recent) < 2:
        return False
    steps = np.abs(np.diff(np.nan_to_num(np.vstack([recent, last]), posinf=0, neginf=0), axis=0))
    return bool(np.isnan(last).any() or (last.shape[1] < 20 and (steps[-1] > 3 * steps[:-1].max(axis=0)).any()))
