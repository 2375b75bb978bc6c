"""Where a table's data starts, what its columns are called, and how their numbers are spelled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from analytics.readers.columns import is_time_name
from analytics.readers.errors import ReadError
from analytics.readers.source import Context
from analytics.readers.text.cells import commonest, is_value, quoted, split
from analytics.readers.text.dates import has_date, is_date, is_stamp
from analytics.readers.text.numbers import decimal_mark, is_number, parse_number, settle_decimal_mark

_UNIT = re.compile(r"[(\['].*[)\]']|[mµμunk]?(s|v|g|n|pa)|sec(ond)?s?|min|counts?|a\.?u\.?|lsb|m/s\S*|mmhg|[-%]|", re.I)
_RATE = re.compile(
    r"(?:\bsampl\w*[ _]*(?:rate|freq\w*)|\bframe[ _]*rate|\bfs|\bfps|^\W*(?:rate|frequency))\b"
    r"(?P<between>[^\d\n]{0,12})(?P<number>\d+(?:[.,]\d+)?)\s*(?P<unit>[a-z]*)",
    re.IGNORECASE,
)
# What a microcontroller's boot loader prints: addresses such as `load:0x3fff0030,len:1184`.
_BOOT_MESSAGE = re.compile(r"\b(?:load|entry|rst|boot|csum|chksum)[: ]0x[0-9a-f]")
# A mat has thousands of columns, and a few rows tell as much about each.
_CELLS_JUDGED = 12_000
_TESTS = {"number": is_number, "time": is_stamp, "stamp": is_stamp, "date": is_date}


@dataclass(frozen=True, slots=True)
class Layout:
    separator: str
    # Counted from 0.
    first_line: int
    names: list[str]
    # The first rows of data, each as long as `names`.
    rows: list[list[str]]
    numeric: list[int]
    # Each column of times, with the column that holds its dates if there is one.
    stamps: dict[int, int | None]
    marks: list[str | None]
    title: list[str]


def find_layout(head: Sequence[str], separator: str, context: Context, known_names: Sequence[str] = ()) -> Layout:
    rows = [split(line, separator) for line in head]
    filled = [i for i, row in enumerate(rows) if any(map(is_value, row)) and not row[0].startswith(("# ", "//"))]
    if not filled:
        sample = next(line for line in reversed(head) if line.strip())
        raise ReadError(f"there are no rows of numbers in the file; its lines look like {quoted(sample)}")
    body = [rows[i] for i in filled[len(filled) // 3 :]]
    width = commonest([len(row) for row in body])
    judged = body[:: max(1, len(body) * width // _CELLS_JUDGED, len(body) // 100)]
    kinds = [_kind([row[i] for row in judged if i < len(row) and row[i]]) for i in range(width)]
    valued = [i for i, kind in enumerate(kinds) if kind != "text"]
    first = _first_data_row(rows, kinds, valued)
    if first is None or not valued:
        raise ReadError(f"line {filled[-1] + 1} and those before it do not form a table: {quoted(head[filled[-1]])}")
    if not known_names and width > 2 and [cell for cell in rows[first] if cell] in _numberings(width):
        first += 1
    if first and len(rows[first - 1]) == width > 1 and any(map(is_value, rows[first - 1])):
        context.notes.append(f"Took the samples to start below line {first}, {quoted(head[first - 1])}.")
    numbered = [row[:1] for row in rows[first : first + 3]] in ([[f"{n + i}"] for i in range(3)] for n in (0, 1))
    names = list(known_names) or _names(rows[:first], width, valued, separator, numbered=numbered)
    data = [(row + [""] * len(names))[: len(names)] for row in rows[first:] if row and len(row) <= len(names)]
    if not data:
        raise ReadError("there are no samples in the file")
    numeric = [i for i, kind in enumerate(kinds) if kind == "number"]
    days = next((i for i, kind in enumerate(kinds) if kind == "date"), None)
    stamps = {i: days if kind == "time" else None for i, kind in enumerate(kinds) if kind in {"time", "stamp"}}
    marks = _marks(data, numeric, separator, context)
    return Layout(separator, first, names, data, numeric, stamps, marks, list(head[:first]))


def stated_rate(title: Sequence[str], context: Context) -> float | None:
    for line in title:
        if (match := _RATE.search(line[:300])) and match["unit"].lower() in {"", "hz", "khz", "sps", "fps", "samples"}:
            number = parse_number(match["number"], context.options.decimal) or 0.0
            context.notes.append(f"Found the sampling rate in the line {quoted(line.strip())}.")
            return number * (1000 if "khz" in match[0].lower() else 1) or None
    return None


def _kind(cells: list[str]) -> str:
    cells = [cell for cell in cells if parse_number(cell, "point") is None or is_number(cell)]
    for kind in ("time", "number", "date"):
        if 2 * len(passed := list(filter(_TESTS[kind], cells))) > len(cells):
            return "stamp" if kind == "time" and has_date(passed[0]) else kind
    return "text"


def _first_data_row(rows: list[list[str]], kinds: list[str], valued: list[int]) -> int | None:
    def is_data(row: list[str]) -> bool:
        cells = [(row[i], _TESTS[kinds[i]](row[i])) for i in valued if i < len(row)]
        wrong = sum(not right and parse_number(cell, "point") is None for cell, right in cells)
        return len(cells) == len(valued) and wrong <= len(valued) // 50 and any(right for _, right in cells)

    found = list(islice((i for i, row in enumerate(rows) if is_data(row)), 4))
    # A title can hold a line or two of numbers, with the header below them.
    for earlier, later in reversed(list(pairwise(found))):
        if any(
            len(row) >= len(kinds) and not any(map(is_value, row)) and any(map(is_time_name, row[:8]))
            for row in rows[earlier + 1 : later]
        ):
            return later
    return found[0] if found else None


def _numberings(width: int) -> list[list[str]]:
    """The names that pandas and R give to columns which have none."""
    return [[str(first + i) for i in range(count)] for first in (0, 1) for count in (width, width - 1)]


def _names(above: list[list[str]], width: int, valued: list[int], separator: str, *, numbered: bool) -> list[str]:
    booted = [i for i, row in enumerate(above) if _BOOT_MESSAGE.search(" ".join(row)[:200])]
    above = above[booted[-1] + 1 :] if booted else above
    if separator == " ":
        above = [re.findall(r"[^\s#]+(?: [(\[]\S*[)\]])?", " ".join(row)) for row in above]
    near = [row for row in above if row][-4:]
    wordy = [row for row in near if not any(is_value(row[i]) for i in valued if i < len(row))]
    headers = [row for row in wordy if len(row) >= width and (width > 1 or len(row[0].split()) <= 3)]
    units = headers.pop() if len(headers) > 1 and all(map(_UNIT.fullmatch, headers[-1])) else []
    if not headers and wordy and width > 1:
        if numbered and len(wordy[-1]) == width - 1:
            # R leaves the column of row numbers unnamed.
            headers = [["", *wordy[-1]]]
        elif separator == ",":
            _check_short_header(wordy[-1], width)
    header = max(reversed(headers), key=lambda row: any(map(is_time_name, row[:8])), default=[])
    names = [cell.lstrip("#% ").strip("'")[:80] for cell in header] + [""] * (width - len(header))
    for i, unit in enumerate(units[: len(names)]):
        unit = unit.strip("()[]'")
        names[i] += f" ({unit})" if unit.strip("-") else ""
    return [name or f"column {i + 1}" for i, name in enumerate(names)]


def _check_short_header(header: list[str], width: int) -> None:
    if 1 < len(header) < width < 64 and any(map(is_time_name, header)):
        raise ReadError(
            f"the header names {len(header)} columns but the rows have {width}; "
            "if commas mark decimals too, save the file with semicolons between its columns"
        )


def _marks(rows: list[list[str]], numeric: list[int], separator: str, context: Context) -> list[str | None]:
    width = len(rows[0])
    cells = (row[i] for row in rows[: max(20, _CELLS_JUDGED // width)] for i in numeric)
    overall = context.options.decimal or settle_decimal_mark(cells, separator)
    if context.options.decimal or context.wants_mat:
        return [overall] * width
    return [decimal_mark(row[i] for row in rows) or overall for i in range(width)]
