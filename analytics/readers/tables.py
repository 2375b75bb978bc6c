"""Small tables of words and numbers, as text: CSV however it was saved, and Excel workbooks."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from analytics.readers import loader
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.recording import Options
from analytics.readers.source import Context
from analytics.readers.text.cells import commonest, is_value, quoted
from analytics.readers.text.dates import is_stamp
from analytics.readers.text.lines import Lines

MAX_BYTES = 200 << 20
MAX_CELLS = 20_000_000
MAX_COLUMNS = 200
_LINES_JUDGED = 200
_BYTES_JUDGED = 8 << 20
_SEPARATORS = "\t;|, "
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')
_UNIT = re.compile(r"|[(\[].*[)\]]|bpm|rpm|s|\S*/min|%")
_UNSEEN = dict.fromkeys([0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF]) | dict.fromkeys([0xA0, 0x202F], " ")

# A row's number in the file, and its cells.
Row = tuple[int, list[str]]


class NotATableError(ReadError):
    """The file is in a format that holds signals."""


@dataclass(frozen=True)
class Table:
    """Columns are counted from 0. A file with no header has columns named `column 1` and so on."""

    names: list[str]
    # Each as long as `names`. Cells are trimmed, and "" where empty.
    rows: list[list[str]]
    # Each row's line in the file or row in the sheet, from 1.
    lines: list[int]
    separator: str
    options: Options
    # What was assumed, for the user to check.
    notes: list[str] = field(default_factory=list)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that any has, whatever its case, spacing and unit in brackets."""
        for name in names:
            found = [i for i, own in enumerate(self.names) if own == name]
            if len(found := found or [i for i, own in enumerate(self.names) if plain(own) == plain(name)]) > 1:
                raise ReadError(f"{len(found)} columns are called {quoted(name)}")
            if found:
                return found[0]
        return None

    def words(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]


def read_table(
    path: str | Path,
    options: Options | None = None,
    *,
    header: Sequence[str] = (),
    most_rows: int | None = None,
    spell: Callable[[float], str] = "{:.15g}".format,
) -> Table:
    """From text in any usual encoding and with any usual separator, or a workbook; either may be compressed.

    The header is the row that holds most of the names in `header`, or else the widest row of words above the data.
    `spell` writes out a workbook's fractions.
    """
    options = options or Options()
    wanted = set(map(plain, header))
    with loader.reading(options) as context:
        context.most_bytes = MAX_BYTES
        try:
            separator, rows = _open(Path(path), context, wanted, spell)
            numbered = list(_filled(rows, most_rows))
        except ReadError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.strerror:
                raise ReadError(f"cannot read the file: {error.strerror.lower()}") from error
            # The formats' libraries answer damage with every kind of exception.
            raise ReadError(f"the file is damaged or cut short ({str(error)[:200]})") from error
    if not numbered:
        raise ReadError("the file is empty")
    names, body = _split_header(numbered, wanted)
    if not body:
        raise ReadError("there are no rows below the header")
    _check_rows(len(body), most_rows)
    for line, row in body:
        if len(row) > len(names):
            raise ReadError(f"line {line} has {len(row)} cells where the table has {len(names)} columns")
        row += [""] * (len(names) - len(row))
    return Table(names, [row for _, row in body], [line for line, _ in body], separator, options, context.notes)


def plain(name: str) -> str:
    """A column's name without its case, spacing, marks and unit."""
    return re.sub(r"[(\[].*|[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _open(path: Path, context: Context, wanted: set[str], spell: Callable[[float], str]) -> tuple[str, Iterable[Row]]:
    path, kind = loader.unpacked(path, context)
    if kind not in {"text", "Excel"}:
        raise NotATableError(f"the file is {kind}, not a table; save it as CSV or .xlsx")
    if kind == "Excel":
        from analytics.readers.formats import workbook

        if any(any(row[1:]) for row in islice(workbook.rows(path, context, spell), _LINES_JUDGED)):
            return "\t", enumerate(workbook.rows(path, context, spell), 1)
        # A spreadsheet that did not know a CSV's separator has put each line in one cell.
        lines = Lines(workbook.as_text(path, context, spell), context)
    else:
        lines = Lines(path, context, _BYTES_JUDGED)
        context.notes += lines.notes()
    separator = _separator(lines.head()[:_LINES_JUDGED], context.options, wanted)
    return separator, _split(lines, separator)


def _separator(head: list[str], options: Options, wanted: set[str]) -> str:
    if head and (hint := _EXCEL_HINT.fullmatch(head[0])):
        return hint[1]
    tried: dict[str, list[list[str]]] = {separator: [] for separator in _SEPARATORS}
    for separator, rows in tried.items():
        # A quotation may run past the head, or be one only under another separator.
        with suppress(ReadError):
            for _, row in _filled(_split(head, separator)):
                rows.append(row)
    named = {separator: max((_named(row, wanted) for row in rows), default=0) for separator, rows in tried.items()}
    if max(named[separator] for separator in _SEPARATORS.strip(" ")) > 1:
        return max(_SEPARATORS.strip(" "), key=named.__getitem__)
    for separator, rows in tried.items():
        if 2 * sum(len(row) > 1 for row in rows) <= len(rows) and not _has_header_of_several(rows, separator):
            continue
        if separator == "," and len(rows[0]) == 1 and all(_may_be_one_number(row) for row in rows[1:]):
            break
        if separator == "," and options.decimal == "comma" and all(map(_may_be_one_number, rows)):
            break
        if separator == "," and not options.decimal and all(map(_may_be_one_number, rows)):
            message = f"{quoted(','.join(rows[0]))} may be two columns, or a number with a decimal comma"
            raise AmbiguityError(message, "decimal", ["point", "comma"])
        if separator == " " and named[" "] < 2 and any(len(row) == 1 and _named(row, wanted) for row in tried["\t"]):
            break
        if separator != " " or not all(is_stamp(" ".join(row)) for row in rows[1:]):
            return separator
    return "\t"


def _named(row: list[str], wanted: set[str]) -> int:
    return len(wanted & set(map(plain, row))) if wanted else 0


def _has_header_of_several(rows: list[list[str]], separator: str) -> bool:
    """Rows with their later cells empty look like a single column."""
    return separator != " " and bool(rows) and len(rows[0]) > 1 and any(len(row) == len(rows[0]) for row in rows[1:])


def _may_be_one_number(row: list[str]) -> bool:
    return len(row) <= 2 and all(cell.isdecimal() for cell in row)


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    ended = False

    def fed() -> Iterator[str]:
        nonlocal ended
        yield from (f"{line.strip() if separator == ' ' else line}\n" for line in lines)
        ended = True

    reader = csv.reader(fed(), delimiter=separator, skipinitialspace=True)
    number = 1
    with suppress(csv.Error):
        for cells in reader:
            if ended:
                break
            yield number, cells
            number = reader.line_num + 1
        else:
            return
    raise ReadError(f"line {number} cannot be read; is a quotation mark left open?")


def _filled(rows: Iterable[Row], most_rows: int | None = None) -> Iterator[Row]:
    """Without empty rows, comments and the empty cells at a row's end."""
    kept = count = 0
    for number, cells in rows:
        row = [(cell if cell.isascii() else _tidied(cell)).strip() for cell in cells]
        while row and not row[-1]:
            row.pop()
        if len(row) > MAX_COLUMNS or (count := count + len(row)) > MAX_CELLS:
            raise ReadError(f"the table is over the limit of {MAX_COLUMNS} columns or {MAX_CELLS:,} cells")
        if row and not (row[0].startswith(("# ", "sep=")) and not any(map(is_value, row[1:]))):
            _check_rows((kept := kept + 1) - _LINES_JUDGED, most_rows)
            yield number, row


def _tidied(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_UNSEEN))


def _check_rows(count: int, most_rows: int | None) -> None:
    if most_rows is not None and count > most_rows:
        raise ReadError(f"the table is over the limit of {most_rows:,} rows; split it")


def _split_header(numbered: list[Row], wanted: set[str]) -> tuple[list[str], list[Row]]:
    """Lines above the header are a title, and one below it may give units."""
    head = [row for _, row in numbered[:_LINES_JUDGED]]
    named = [_named(row, wanted) for row in head]
    top = named.index(max(named)) if max(named) >= min(2, len(wanted)) > 0 else _widest_of_words(head)
    if top is None:
        return [f"column {i + 1}" for i in range(max(map(len, head)))], numbered
    header, body = head[top], numbered[top + 1 :]
    if body and all(map(_UNIT.fullmatch, body[0][1])) and any(is_value(cell) for row in head for cell in row):
        body = body[1:]
    # Files that were joined repeat their header.
    return [name[:80] or f"column {i + 1}" for i, name in enumerate(header)], [row for row in body if row[1] != header]


def _widest_of_words(head: list[list[str]]) -> int | None:
    valued = [row for row in head if any(map(is_value, row))]
    width = commonest([len(row) for row in valued or head])
    wordy = [i for i, row in enumerate(head[:30]) if len(row) >= width and not any(map(is_value, row))]
    if not wordy or sum(len(row) >= width for row in head[: wordy[0]]) > 5:
        return None
    top = wordy[0]
    while top + 1 in wordy and len(head[top + 1]) > len(head[top]):
        top += 1
    return top
