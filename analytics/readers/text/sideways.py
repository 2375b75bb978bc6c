"""Signals saved as row vectors: a whole signal on one line, perhaps after its name."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice, zip_longest
from pathlib import Path

from analytics.readers import limits
from analytics.readers.source import Context
from analytics.readers.text.lines import Lines

_LEAST_CELLS = 100
_LONGEST_TITLE = 200
# The signals, with times, a count and a header.
_MOST_ROWS = limits.CHANNELS + 3
_BRACKETS = str.maketrans("", "", "[]")


def turned(lines: Lines, context: Context) -> tuple[Path, str] | None:
    """A UTF-8 copy with a column for each row, and its separator. None if the file is not laid out like this."""
    start = "".join(islice(lines.pieces(), 2)).split("\n", 100)
    long = [line for line in start if len(line) >= _LONGEST_TITLE]
    if context.wants_mat or not 0 < len(long) <= _MOST_ROWS or sum(map(bool, start)) > len(long) + _MOST_ROWS:
        return None
    if len(long) > 1 and len(long[-1]) < len(long[-2]) / 3 and long[-1] == start[-1]:
        long.pop()  # too little of it was read
    separator = next((one for one in "\t;, " if long[-1].count(one) >= _LEAST_CELLS - 1), None)
    if separator == "," and re.search(r"\d,\d+ -?\d+,\d", long[-1]):
        separator = " "
    if separator is None or len(re.findall(r"\d+", long[-1][:2000])) < _LEAST_CELLS / 2:
        return None
    if separator == "," and re.search(r'\d,\d+","', long[-1]):
        separator = '","'
    # pandas writes a row of column numbers above, and a row number before the values.
    numbered = long[0].startswith(separator.join(["", "0", "1", "2"]))
    title: list[str] = []
    columns: list[Path] = []
    pieces = _cut_at_line_ends(lines)
    for first, ended in pieces:
        while not ended and len(first) < _LONGEST_TITLE:
            more, ended = next(pieces)
            first += more
        if len(first) < _LONGEST_TITLE:
            title += [first] * bool(first.strip())
        else:
            columns.append(context.scratch.file())
            _write_column(columns[-1], first, iter(()) if ended else pieces, separator)
        if len(columns) > _MOST_ROWS or len(title) > _MOST_ROWS:
            return None
    context.note(f"Read {'the one row as a signal' if len(columns) == 1 else 'each row as a column'}.")
    joint = ";" if separator == ";" else "\t"
    with ExitStack() as files, (path := context.scratch.file()).open("w", encoding="utf-8") as out:
        out.writelines(f"# {line}\n" for line in title)
        cells = [_cells(files.enter_context(column.open(encoding="utf-8")), separator) for column in columns]
        out.writelines(joint.join(row) + "\n" for row in islice(zip_longest(*cells, fillvalue=""), numbered, None))
    return path, joint


def _cells(column: Iterable[str], separator: str) -> Iterator[str]:
    """Spaces pad numbers to one width, while an empty cell between other separators is a missing sample."""
    for line in column:
        if cell := line.strip().strip('";') or "nan" * (separator != " "):
            yield cell


def _cut_at_line_ends(lines: Lines) -> Iterator[tuple[str, bool]]:
    """Parts of lines, each with whether it ends its line."""
    for piece in lines.pieces():
        *whole, rest = piece.split("\n")
        yield from ((line, True) for line in whole)
        yield rest, False
    yield "", True


def _write_column(path: Path, text: str, rest: Iterator[tuple[str, bool]], separator: str) -> None:
    with path.open("w", encoding="utf-8") as file:
        # In `piezo = [2047, 2078]` the name is a cell of its own.
        text = re.sub(r"^\s*(\w+) *= *(?=\[)", r"\1\n", text)
        for more, ended in rest:
            # A separator of several characters may be cut in two.
            whole, cut, text = (text + more).rpartition(separator)
            file.write((whole + cut).translate(_BRACKETS).replace(separator, "\n"))
            if ended:
                break
            limits.check_size(len(text), limits.LINE_CHARACTERS, "one value")
        file.write(text.translate(_BRACKETS).replace(separator, "\n"))
