"""Lines of numbers from a serial port or standard input.

A source yields samples as they come, and None whenever it has waited a moment for them. It ends when they do.
"""

import codecs
import logging
import math
import os
import re
import select
import time
from collections.abc import Generator

import numpy as np
import serial

from devices.packets import MAX_MAGNITUDE

logger = logging.getLogger(__name__)

Source = Generator[np.ndarray | None, None, None]

WAIT_SECONDS = 0.2
_LONGEST_LINE = 1 << 18
_LABEL = re.compile(rb"[A-Za-z_]\w*\s*[:=]")


class SourceError(Exception):
    """The sensor cannot be read."""


class LineParser:
    """Takes 512, or 1.5,-2 or the Arduino plotter's a:1 b:2. A garbled line is a missing sample; words are ignored."""

    def __init__(self, shape: tuple[int, ...], *, mid_line: bool = False) -> None:
        self._shape, self._size = shape, math.prod(shape)
        self._rest = b""
        self._mid_line = mid_line
        self.taken = self.rejected = 0
        # Why the first of the lines that come nearest to being a sample was rejected.
        self.cause = ""
        self._cause_has_numbers = False

    def feed(self, data: bytes) -> np.ndarray | None:
        *lines, rest = re.split(rb"[\r\n]", self._rest + data)
        if self._mid_line and lines:
            lines, self._mid_line = lines[1:], False
        if len(rest) > _LONGEST_LINE and not self._mid_line:
            self._reject(rest, f"is over {_LONGEST_LINE >> 10} KiB long", has_numbers=False)
            self._mid_line = True
        self._rest = b"" if self._mid_line else rest
        rows = [row for line in lines if (row := self._row(line.removeprefix(codecs.BOM_UTF8)))]
        return np.array(rows).reshape(-1, *self._shape) if rows else None

    def _row(self, line: bytes) -> list[float] | None:
        if not line.strip():
            return None
        cells = _LABEL.sub(b" ", line).replace(b",", b" ").replace(b";", b" ").split()
        try:
            row = list(map(float, cells))
        except ValueError:
            row = []
        if not row:
            problem = "is not made of numbers"
        elif len(row) != self._size:
            problem = f"holds {len(row)} numbers, not {self._size}: see --columns and --grid"
        elif not all(abs(value) <= MAX_MAGNITUDE for value in row):
            problem = f"holds a value that is missing, or beyond {MAX_MAGNITUDE:g}"
        else:
            self.taken += 1
            return row
        self._reject(line, problem, has_numbers=bool(row))
        is_words = not row and re.search(rb"^#|[A-Za-z]{3}", b" ".join(cells))
        # Before the first sample, there is nothing for a missing one to keep its place after.
        return None if is_words or not self.taken else [math.nan] * self._size

    def _reject(self, line: bytes, problem: str, *, has_numbers: bool) -> None:
        self.rejected += 1
        cause = f"{line[:60].decode('latin-1')!a} {problem}"
        if not self.cause or has_numbers > self._cause_has_numbers:
            self.cause, self._cause_has_numbers = cause, has_numbers
        if self.rejected in {3, 100} or not self.rejected % 10_000:
            logger.warning("%d lines so far are rejected. The line %s", self.rejected, cause)


def from_stream(descriptor: int, shape: tuple[int, ...]) -> Source:
    parser = LineParser(shape)
    while True:
        if not select.select([descriptor], [], [], WAIT_SECONDS)[0]:
            yield None
        elif data := os.read(descriptor, 1 << 16):
            yield parser.feed(data)
        else:
            break
    if (last := parser.feed(b"\n")) is not None:
        yield last
    if parser.rejected and not parser.taken:
        raise SourceError(f"every line was rejected, {parser.rejected:,} in all. The line {parser.cause}")
    if parser.rejected:
        total = parser.rejected + parser.taken
        logger.warning("%d of the %d lines were rejected. The line %s", parser.rejected, total, parser.cause)


def from_serial(path: str, baud: int, shape: tuple[int, ...]) -> Source:
    """A port that is missing or unplugged is tried again, while what was spooled goes on being sent."""
    complained = False
    while True:
        try:
            with serial.Serial(path, baud, timeout=WAIT_SECONDS, exclusive=True) as port:
                complained = False
                parser = LineParser(shape, mid_line=True)
                while True:
                    first = port.read(1)
                    yield parser.feed(first + port.read(port.in_waiting))
        except ValueError as error:
            raise SourceError(str(error)) from error
        except OSError as error:
            if not complained:
                logger.error("Cannot read %s, and will keep trying: %s", path, error)
            complained = True
            time.sleep(WAIT_SECONDS)
            yield None
