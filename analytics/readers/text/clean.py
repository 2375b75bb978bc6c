"""The fast path: lines that all have the same cells, parsed as arrays of bytes.

Each function gives exactly what parsing cell by cell gives, or None to leave the lines to that.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analytics.readers.text.dates import Clock

_LONGEST_NUMBER = 18
_LONGEST_STAMP = 48
# Up to this, a whole number and a power of ten are exact as floats, so their quotient is rounded as `float` rounds.
_EXACT = 2**53
_POWERS = np.array([float(10**power) for power in range(_LONGEST_NUMBER + 1)])
_SECONDS = re.compile(r"\d:\d\d:(\d\d(?:[.,]\d{1,9})?)(?![\d:.,])")


class Cells(NamedTuple):
    content: np.ndarray
    # Of each cell in `content`, as (rows, columns).
    starts: np.ndarray
    ends: np.ndarray


def count_lines(text: str) -> int:
    """Several times as fast as `str.count` where lines are short."""
    return int(np.count_nonzero(np.frombuffer(text.encode(errors="replace"), np.uint8) == ord("\n"))) + 1


def find_cells(text: str, separator: str) -> Cells | None:
    if '"' in text or ">" in text or not separator.isascii():
        return None
    content = np.frombuffer(b"\0" * _LONGEST_STAMP + text.encode(errors="replace") + b"\n", np.uint8)
    is_line_end = content == ord("\n")
    ends = np.flatnonzero(is_line_end | (content == ord(separator)))
    width, ragged = divmod(len(ends), int(np.count_nonzero(is_line_end)))
    if ragged or not is_line_end[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate([[_LONGEST_STAMP], ends[:-1] + 1])
    return Cells(content, starts.reshape(-1, width), ends.reshape(-1, width))


def plain_numbers(content: np.ndarray, starts: np.ndarray, ends: np.ndarray, mark: str) -> np.ndarray | None:
    """Cells such as -12.5: digits, with at most a minus before them and one decimal `mark` among them."""
    negative = content[starts] == ord("-")
    lengths = ends - starts - negative
    if (longest := int(lengths.max())) > _LONGEST_NUMBER or lengths.min() < 1:
        return None
    # A row for each place, from the left, with the cells aligned at their right.
    firsts = ends - longest
    characters = np.stack([content[place:].take(firsts) for place in range(longest)])
    behind = np.arange(longest - 1, -1, -1, dtype=np.uint8)[:, None]
    inside = behind < lengths.astype(np.uint8)
    digits = (characters - np.uint8(ord("0"))) * inside
    marks = (characters == ord(mark)) & inside
    if ((digits > 9) != marks).any() or marks[-1].any() or marks.sum(axis=0, dtype=np.uint8).max() > 1:
        return None
    digits *= ~marks
    whole = np.zeros(len(ends), np.int64)
    for place, is_mark in zip(digits, marks, strict=True):
        if not is_mark.all():
            whole *= np.uint8(10) - np.uint8(9) * is_mark
            whole += place
    if whole.max() > _EXACT:
        return None
    decimals = (marks * behind).sum(axis=0, dtype=np.uint8)
    values = whole / _POWERS.take(decimals[0] if decimals.min() == decimals.max() else decimals)
    return np.negative(values, out=values, where=negative) if negative.any() else values


def clock_seconds(content: np.ndarray, starts: np.ndarray, ends: np.ndarray, clock: Clock) -> np.ndarray | None:
    """Dates and times. The clock reads the ends of each run of cells that differ only in their seconds."""

    def cell(row: int) -> str:
        return content[starts[row] : ends[row]].tobytes().decode().strip()

    lengths = ends - starts
    usual = int(np.argmax(lengths))
    alike = np.flatnonzero(lengths == (length := int(lengths[usual])))
    within, follows = np.zeros(len(ends)), np.zeros(len(ends), bool)
    example = content[starts[usual] : ends[usual]].tobytes().decode("latin-1")
    if 0 < length <= _LONGEST_STAMP and (match := _SECONDS.search(example)):
        first, last = match.span(1)
        seconds = plain_numbers(content, starts[alike] + first, starts[alike] + last, match[1][2:3] or ".")
        if seconds is not None:
            shapes = sliding_window_view(content, length)[starts[alike]]
            shapes[:, first:last] *= shapes[:, first:last] - np.uint8(ord("0")) > 9
            rest = shapes.view(f"V{length}").ravel()
            within[alike] = seconds
            is_like_example = (shapes[:, first:last] == shapes[np.searchsorted(alike, usual), first:last]).all(axis=1)
            follows[alike[1:]] = (rest[1:] == rest[:-1]) & (np.diff(alike) == 1) & is_like_example[1:]
    stamps = np.empty(len(ends))
    openers = np.flatnonzero(~follows).tolist()
    for row, stop in zip(openers, [*openers[1:], len(ends)], strict=True):
        if (opening := clock.seconds(cell(row))) is None:
            return None
        stamps[row:stop] = clock.minute + within[row:stop]
        if stop > row + 1 and (opening != stamps[row] or clock.seconds(cell(stop - 1)) != stamps[stop - 1]):
            return None
        stamps[row] = opening
    return stamps
