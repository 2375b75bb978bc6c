"""Samples set aside on disk, so that a file is parsed once and memory does not grow with its length."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from analytics.readers import limits
from analytics.readers.recording import Piece


class Spool:
    """Returns blocks of one fixed size, whatever size was written, so that no result depends on the file's format."""

    def __init__(self, path: Path, pieces: Iterable[Piece], values_per_row: int) -> None:
        self._path = path
        self._offsets: list[int] = []
        self.rows = 0
        self.backwards = False
        with path.open("wb") as file:
            for stamps, samples in _recut(pieces, limits.block_rows(values_per_row)):
                self.rows += len(stamps)
                limits.check_values(self.rows * values_per_row)
                self._offsets.append(file.tell())
                np.save(file, stamps)
                np.save(file, _narrowed(samples))

    def __iter__(self) -> Iterator[Piece]:
        order = slice(None, None, -1 if self.backwards else 1)
        with self._path.open("rb") as file:
            for offset in self._offsets[order]:
                file.seek(offset)
                yield np.load(file)[order], np.load(file)[order]


def _recut(pieces: Iterable[Piece], rows: int) -> Iterator[Piece]:
    held: list[Piece] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += len(piece[0])
        if count >= rows:
            stamps, samples = joined(held)
            count %= rows
            whole = len(stamps) - count
            for first in range(0, whole, rows):
                yield stamps[first : first + rows], samples[first : first + rows]
            held = [(stamps[whole:], samples[whole:])]
    if count:
        yield joined(held)


def joined(pieces: list[Piece]) -> Piece:
    return np.concatenate([piece[0] for piece in pieces]), np.concatenate([piece[1] for piece in pieces])


def _narrowed(samples: np.ndarray) -> np.ndarray:
    if samples.dtype.itemsize > 2:
        for dtype in (np.int16, np.float32):
            if np.array_equal(narrow := samples.astype(dtype), samples):
                return narrow
    return samples
