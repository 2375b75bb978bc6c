"""Reads a list from a file, and finds its columns under the headings that people give them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analytics.readers import AmbiguityError, Options, ReadError
from analytics.readers.tables import Table, plain, read_table

MAX_ROWS = 2000
MAX_BYTES = 5 << 20
_MAX_CELL_CHARACTERS = 2000
# How exports keep Excel from dropping a leading zero.
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|##+)")


@dataclass(frozen=True)
class Column:
    name: str
    about: str
    # Other headings, with commas between. If a file has several, the earliest here is used.
    synonyms: str = ""

    @property
    def headings(self) -> list[str]:
        return [self.name, *filter(None, map(str.strip, self.synonyms.split(",")))]


@dataclass(frozen=True)
class Row:
    # As the spreadsheet shows it.
    number: int
    # By column name. A column that the file lacks is empty.
    cells: dict[str, str]
    # The cells of the columns that are not used, which may be all that tells two rows apart.
    rest: list[str]

    @property
    def fault(self) -> str:
        for name, text in self.cells.items():
            if len(text) > _MAX_CELL_CHARACTERS:
                return f"The {name} cell has more than {_MAX_CELL_CHARACTERS:,} characters."
            if _SPREADSHEET_ERROR.fullmatch(text):
                return f"The {name} cell holds the spreadsheet's error {text}."
            if any(letter == "\ufffd" or unicodedata.category(letter) == "Cc" for letter in text):
                return f"The {name} cell has a character that cannot be read. Save the file as xlsx or as CSV UTF-8."
        return ""


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    # What was assumed or left out in reading it.
    notes: list[str]


@dataclass(frozen=True)
class Layout:
    # What a workbook may call the sheet that holds this list.
    titles: Sequence[str]
    columns: Sequence[Column]
    # A list needs one column from each group.
    needed: Sequence[Sequence[str]]
    # Under the first columns.
    example: Sequence[Sequence[str]]

    def read(self, path: Path, options: Options | None = None) -> Sheet:
        """Raises `ReadError` if the file is no such list."""
        if path.is_file() and path.stat().st_size > MAX_BYTES:
            raise ReadError(f"the file is over the limit of {MAX_BYTES >> 20} MB")
        table = self._table(path, options or Options())
        places = {column.name: table.find(*map(plain, column.headings)) for column in self.columns}
        if lacking := [group for group in self.needed if all(places[name] is None for name in group)]:
            wanted = ", and one headed ".join(" or ".join(group) for group in lacking)
            found = ", ".join(f"“{name}”" for name in table.names[:12])
            raise ReadError(f"the list needs a column headed {wanted}. Its headings are {found}")
        unused = [place for place in range(len(table.names)) if place not in places.values()]
        rows = [
            Row(
                number,
                {name: "" if place is None else _tidy(cells[place]) for name, place in places.items()},
                [cells[place] for place in unused],
            )
            for number, cells in zip(table.lines, table.rows, strict=True)
        ]
        left_out = ", ".join(table.names[place] for place in unused if any(table.words(place)))
        return Sheet(rows, [*table.notes, *([f"These columns are not used: {left_out}."] if left_out else [])])

    def _table(self, path: Path, options: Options) -> Table:
        headings = [heading for column in self.columns for heading in column.headings]

        def read(part: str | None) -> Table:
            return read_table(path, replace(options, part=part), header=headings, most_rows=MAX_ROWS)

        # One workbook may hold all three lists, and the reader alone would take the longest.
        try:
            return read(options.part or self.titles[0])
        except AmbiguityError as error:
            if options.part or error.option != "part":
                raise
            return read(next((title for title in error.choices if plain(title) in self.titles), None))


def _tidy(cell: str) -> str:
    text = " ".join(cell.split())
    return forced[1].strip() if (forced := _FORCED_TEXT.fullmatch(text)) else text
