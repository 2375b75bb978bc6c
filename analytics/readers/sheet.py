"""Tables of words and numbers that are not signals: paired measurements, clinical values, a monitor's log."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from analytics.readers.errors import ReadError
from analytics.readers.recording import Options
from analytics.readers.source import Context
from analytics.readers.tables import NotATableError, Table, read_table
from analytics.readers.text.cells import quoted
from analytics.readers.text.dates import Clock, is_date, is_stamp
from analytics.readers.text.numbers import parse_number, settle_decimal_mark, unmistakable

NotASheetError = NotATableError


@dataclass(frozen=True)
class Sheet(Table):
    """A table whose columns can be read as numbers or times."""

    def is_numeric(self, column: int) -> bool:
        """Whether most of its cells that are not missing hold numbers."""
        values = [parse_number(cell, "point") for cell in self.words(column)[:: 1 + len(self.rows) // 2000]]
        return sum(value is not None and not math.isnan(value) for value in values) > values.count(None)

    def numbers(self, column: int) -> np.ndarray:
        """NaN where a value is missing. A cell of words is refused, with its line."""
        cells = self.words(column)
        mark = self.options.decimal or settle_decimal_mark(cells, self.separator)
        values = {cell: parse_number(cell, mark) for cell in dict.fromkeys(cells)}
        for cell, value in values.items():
            if value is None or abs(value) > 1e30:
                raise self._refusal(column, cell, "a number")
        return np.array([values[cell] for cell in cells], float)

    def has_clock(self, column: int) -> bool:
        return is_stamp(next(filter(None, self.words(column)), ""))

    def clock(self, column: int) -> tuple[np.ndarray, datetime | None]:
        """Seconds (NaN where missing) and the moment of 0. Times without dates count from midnight, and give None."""
        context = Context(self.options)
        clock, cells = Clock(context), self.words(column)
        days = next((i for i, cell in enumerate(self.rows[0]) if is_date(cell) and not is_stamp(cell)), None)
        if days is not None:
            cells = [cell and f"{day} {cell}" for day, cell in zip(self.words(days), cells, strict=True)]
        seconds = [clock.seconds(cell) if cell else math.nan for cell in cells]
        if None in seconds:
            raise self._refusal(column, self.rows[seconds.index(None)][column], "a time")
        origin = clock.origin()
        if context.questions:
            raise context.questions[0]
        return np.array(seconds, float), origin

    def _refusal(self, column: int, cell: str, wanted: str) -> ReadError:
        line = self.lines[self.words(column).index(cell)]
        return ReadError(
            f"line {line} has {quoted(cell)} in column {quoted(self.names[column])}, which is not {wanted}"
        )


def read_sheet(path: str | Path, options: Options | None = None, header: Sequence[str] = ()) -> Sheet:
    return Sheet(**vars(read_table(path, options, header=header, spell=unmistakable)))
