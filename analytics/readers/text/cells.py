"""Lines into cells, and cells into numbers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.source import Context
from analytics.readers.text.dates import is_date, is_stamp
from analytics.readers.text.numbers import is_number

# Stands for the separator of a file with one column.
ONE_COLUMN = "\x1f"
# The Arduino serial monitor puts this between its own time and each line.
_ARROW = " -> "


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without any empty ones at its end."""
    line = line.replace(_ARROW, separator)
    if '"' in line:
        line = line.strip() if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or is_date(cell)


def find_separator(head: Sequence[str], context: Context) -> str:
    filled = [line for line in head if re.search(r"\d", line)]
    lines = [line[:400] for line in filled[len(filled) // 3 :: max(1, len(filled) // 150)]]
    if not lines:
        raise ReadError("there are no numbers in the file" if any(map(str.strip, head)) else "the file is empty")

    if separator := _in_first_rows_only(head):
        return separator

    def share(separator: str) -> float:
        rows = [split(line, separator) for line in lines]
        if (
            separator != ONE_COLUMN
            and sum(len(row) > 1 or line.endswith(separator) for row, line in zip(rows, lines, strict=True))
            < len(rows) / 2
        ):
            return 0.0
        return float(np.mean([sum(map(is_value, row)) / max(1, sum(map(bool, row))) for row in rows]))

    for separator in "\t;|":
        if share(separator):
            return separator
    if _has_decimal_commas(head, filled, context):
        return ONE_COLUMN
    shares = {separator: share(separator) for separator in (",", " ", ONE_COLUMN)}
    # Spaces also occur inside dates and remarks, so they must score clearly better than commas.
    best = max(shares, key=shares.__getitem__)
    return "," if shares[","] and best == " " and shares[" "] < 0.65 else best


def _in_first_rows_only(head: Sequence[str]) -> str | None:
    """The separator of a table whose later columns are filled only at its top, as with a start and a rate."""
    lines = [line for line in head if line.strip()]
    for separator in "\t;|,":
        wide = [i for i, line in enumerate(lines) if separator in line]
        if 2 <= len(wide) < len(lines) / 2 and wide[1] == wide[0] + 1 < 30:
            header, first = (split(lines[i], separator) for i in wide[:2])
            if len(header) == len(first) > 1 and not any(map(is_value, header)) and is_value(first[0]):
                return separator
    return None


def _has_decimal_commas(head: Sequence[str], filled: Sequence[str], context: Context) -> bool:
    """Whether lines such as 12,5 hold one number rather than two."""
    pairs = [
        match
        for line in filled
        if (match := re.fullmatch(r"\s*(-?\d{1,30}|-?[1-9]\d{0,2}\.\d{3})(?:,(\d+(?:[eE][-+]?\d+)?))?\s*", line))
    ]
    split_pairs = [pair for pair in pairs if pair[2]]
    if len(pairs) < 0.9 * len(filled) - 5 or not split_pairs:
        return False
    if context.options.decimal:
        return context.options.decimal == "comma"
    if len(split_pairs) < 0.98 * len(pairs) - 1 or any(re.match(r"0\d", pair[2]) for pair in split_pairs):
        return True
    steps = np.diff([float(pair[1]) for pair in split_pairs])
    above = next((line for line in reversed(head[: head.index(pairs[0].string)]) if line.strip()), "")
    if "," in above or not len(steps) or (steps > 0).mean() > 0.9 or ((steps >= 0).all() and float(pairs[0][1]) > 9e8):
        return False
    raise AmbiguityError(
        f"{split_pairs[0][0].strip()!r} may be two columns, or a number with a decimal comma",
        "decimal",
        ["point", "comma"],
    )


def parse_plainly(
    lines: Sequence[str], separator: str, mark: str | None, columns: Sequence[int] | None = None
) -> np.ndarray | None:
    """The fast path, for uniform lines with only plain numbers in `columns`. Returns None for any others."""
    text = "\n".join(lines)
    if '"' in text or _ARROW in text or not lines[0].strip():
        return None
    if mark == "comma" and separator != ",":
        if "." in text:
            return None
        lines = text.replace(",", ".").split("\n")
    if separator == " ":
        alike = len(text.split()) == len(lines[0].split()) * len(lines)
    else:
        alike = text.count(separator) == lines[0].count(separator) * len(lines)
    if not alike:
        return None
    try:
        table = np.loadtxt(
            lines, delimiter=None if separator == " " else separator, usecols=columns, comments=None, ndmin=2
        )
    except ValueError:
        return None
    return table if len(table) == len(lines) else None


def commonest(values: Sequence[int]) -> int:
    return max(Counter(values).items(), key=lambda item: (item[1], item[0]))[0]


class Faults:
    """Lines that could not be read. A few are left out with a note; more mean that the file is misunderstood."""

    def __init__(self) -> None:
        self._count = 0
        self._first = ""

    def add(self, line_number: int, problem: str) -> None:
        self._count += 1
        self._first = self._first or f"line {line_number} {problem}"

    def check(self, lines: int, allowed: int = 5) -> None:
        if self._count > max(allowed, 0.01 * lines):
            raise ReadError(f"{self._first}, and {self._count - 1:,} more of the first {lines:,} lines cannot be read")

    def report(self, lines: int, context: Context) -> None:
        self.check(lines)
        if self._count:
            more = f", and {self._count - 1:,} more" if self._count > 1 else ""
            context.notes.append(f"Skipped what could not be read: {self._first}{more}.")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")
