"""Lines of a text file, in any usual encoding and with any line end."""

import re
from collections.abc import Iterator
from pathlib import Path

from analytics.readers import limits
from analytics.readers.errors import ReadError
from analytics.readers.text.encodings import detect_encoding, error_handler
from analytics.readers.text.numbers import is_number

_CHUNK_CHARACTERS = 1 << 18
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 19


class Lines:
    def __init__(self, path: Path, encoding: str | None, judged_bytes: int = 1 << 16) -> None:
        self._path = path
        self._encoding = encoding or detect_encoding(path, judged_bytes)
        self._guessed = not encoding and not self._encoding.startswith("utf")
        # Whether the chunk last given is a final line with no line end, which may have been cut short.
        self.unfinished = False
        self._wrapped = False

    def notes(self) -> list[str]:
        """Says so if the code page is a guess, with a word by which to check it."""
        if not self._guessed:
            return []
        word = next((found[0] for line in self if (found := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", line))), "")
        remedy = "If that is misspelled, save the file as UTF-8 or give its encoding."
        return [f"Took the encoding to be {self._encoding}, which gives {word!r}. {remedy}"]

    def chunks(self) -> Iterator[list[str]]:
        rest = ""
        self.unfinished = False
        with self._path.open(encoding=self._encoding, errors=error_handler(self._encoding), newline="") as file:
            while text := file.read(_CHUNK_CHARACTERS):
                # Memory cards pad with NULs, and joined files keep their byte-order marks.
                text = rest + text.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
                body = text.rstrip("\r")
                *lines, rest = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")
                rest += text[len(body) :]
                if len(rest) > limits.LINE_CHARACTERS:
                    raise ReadError(f"a line is longer than the limit of {limits.LINE_CHARACTERS:,} characters")
                if lines:
                    yield [_unwrapped(line) for line in lines] if self._wrapped else lines
        if rest.strip():
            self.unfinished = not rest.endswith("\r")
            yield [_unwrapped(rest.rstrip("\r")) if self._wrapped else rest.rstrip("\r")]

    def __iter__(self) -> Iterator[str]:
        for chunk in self.chunks():
            yield from chunk

    def head(self) -> list[str]:
        lines: list[str] = []
        size = 0
        for line in self:
            lines.append(line)
            size += len(line)
            if len(lines) >= _HEAD_LINES or (size > _HEAD_CHARACTERS and len(lines) >= 12):
                break
        text = "".join(lines)[:20_000]
        if len(re.findall(r"[\x01-\x08\x0e-\x1a\x1c-\x1f]", text)) > 0.02 * len(text) + 2:
            raise ReadError("the file is neither text nor a recording in a format that Bedsite knows")
        # A spreadsheet that took each line for one cell saves it in quotes. A quoted 12,5 is one number, though.
        wrapped = [line for line in lines if re.fullmatch(r'"[^"]*[,;\t][^"]*"', line) and not is_number(line[1:-1])]
        if len(wrapped) > len(lines) / 2:
            self._wrapped = True
            return [_unwrapped(line) for line in lines]
        return lines


def _unwrapped(line: str) -> str:
    return line[1:-1] if line.startswith('"') and line.endswith('"') else line
