"""Lines of a text file, in any usual encoding and with any line end."""

import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from analytics.readers import archives, limits
from analytics.readers.errors import ReadError
from analytics.readers.source import Context
from analytics.readers.text.encodings import detect_encoding, error_handler
from analytics.readers.text.numbers import is_number

_CHUNK_CHARACTERS = 1 << 18
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 19

Rewrite = Callable[[str], str]


class Lines:
    def __init__(self, path: Path, context: Context, judged_bytes: int = 1 << 16) -> None:
        self._path = path
        self._context = context
        with archives.opened(path, context) as file:
            self._encoding = context.options.encoding or detect_encoding(file.read(judged_bytes))
        self._guessed = not context.options.encoding and not self._encoding.startswith("utf")
        # Whether the text last given is a final line with no line end, which may have been cut short.
        self.unfinished = False
        # Each makes a function that turns a line into another. They are made afresh for each pass, to hold state.
        self.rewrites: list[Callable[[], Rewrite]] = []

    def notes(self) -> list[str]:
        """Says so if the code page is a guess, with a word by which to check it."""
        if not self._guessed:
            return []
        word = next((found[0] for line in self if (found := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", line))), "")
        remedy = "If that is misspelled, save the file as UTF-8 or give its encoding."
        return [f"Took the encoding to be {self._encoding}, which gives {word!r}. {remedy}"]

    def pieces(self) -> Iterator[str]:
        """The text, cut anywhere, with every line end a line feed."""
        held = ""
        packed = archives.opened(self._path, self._context)
        with io.TextIOWrapper(packed, self._encoding, error_handler(self._encoding), newline="") as file:
            while text := file.read(_CHUNK_CHARACTERS):
                # Memory cards pad with NULs, and joined files keep their byte-order marks.
                text = held + text.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
                held = text[len(body := text.rstrip("\r")) :][:_CHUNK_CHARACTERS]
                if "\r" in body:
                    body = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
                yield body
        if held:
            yield "\n"

    def texts(self) -> Iterator[str]:
        """Many whole lines at a time, without the last one's line end."""
        rewrites = [make() for make in self.rewrites]

        def rewritten(text: str) -> str:
            for rewrite in rewrites:
                text = "\n".join(map(rewrite, text.split("\n")))
            return text

        rest = ""
        for piece in self.pieces():
            text, ended, rest = (rest + piece).rpartition("\n")
            if len(rest) > limits.LINE_CHARACTERS:
                raise ReadError(f"a line is longer than the limit of {limits.LINE_CHARACTERS:,} characters")
            if ended:
                self.unfinished = False
                yield rewritten(text)
        if rest.strip():
            self.unfinished = True
            yield rewritten(rest)

    def __iter__(self) -> Iterator[str]:
        for text in self.texts():
            yield from text.split("\n")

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
            self.rewrites.append(lambda: _unwrapped)
            return [_unwrapped(line) for line in lines]
        return lines


def _unwrapped(line: str) -> str:
    return line[1:-1] if line.startswith('"') and line.endswith('"') else line
