"""Bytes into segments. python-hl7 splits them; character sets and escapes are read here.

Its own `unescape` takes bytes for characters, repeats a space as often as a message asks, and logs the field.
"""

import codecs
import re
from dataclasses import dataclass

import hl7

# In a field, HL7's null asks the receiver to delete what it has. An empty field says nothing.
NULL = '""'
MAX_SEGMENTS = 200
MAX_SEGMENT_CHARACTERS = 16_000

# The others are never parsed or kept.
_WANTED = ("MSH", "EVN", "PID", "PV1", "MRG", "MSA")
_HEADER = re.compile(r"MSH([^\w\s])([^\w\s]{4,5}?)\1", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_CHARACTER_SETS = {
    **{f"8859/{part}": f"iso8859-{part}" for part in (2, 3, 4, 5, 6, 7, 8, 9, 13, 15)},
    **{f"ISO-8859-{part}": f"iso8859-{part}" for part in (2, 3, 4, 5, 6, 7, 8, 9, 13, 15)},
    **{f"{prefix}{page}": f"cp{page}" for prefix in ("WINDOWS-", "CP") for page in range(1250, 1259)},
    # What calls itself Latin-1 is often Windows-1252, which has the same letters and a few more.
    **dict.fromkeys(["8859/1", "ISO-8859-1", "ISO IR100"], "cp1252"),
    **dict.fromkeys(["UNICODE UTF-8", "UNICODE", "UTF-8", "UTF8"], "utf-8"),
    **dict.fromkeys(["", "ASCII", "ISO IR6"], ""),
    "GB 18030-2000": "gb18030",
    "KS X 1001": "euc_kr",
    "BIG-5": "big5",
    "ISO IR87": "iso2022_jp",
}


class RefusalError(Exception):
    """A message that cannot be taken. Its words quote nothing of a patient. `code` is from HL7's table 0357."""

    def __init__(self, text: str, code: int = 207) -> None:
        super().__init__(text)
        self.code = code


@dataclass(frozen=True)
class Segment:
    fields: hl7.Segment
    encoding: str

    @property
    def name(self) -> str:
        return str(self.fields[0])

    def repeats(self, field: int) -> range:
        return range(len(self.fields[field]) if field < len(self.fields) else 0)

    def get(self, field: int, component: int = 1, repeat: int = 0) -> str:
        """The component's first subcomponent, as plain text on one line. Empty if it is absent or null."""
        return "" if (raw := self._raw(field, component, repeat)) == NULL else self._unescaped(raw)

    def is_null(self, field: int) -> bool:
        return self._raw(field, 1, 0) == NULL

    def _raw(self, field: int, component: int, repeat: int) -> str:
        node = self.fields
        for index in (field, repeat, component - 1, 0):
            # The library's tree ends at the last level that has a separator.
            children = [node] if isinstance(node, str) else node
            if index >= len(children):
                return ""
            node = children[index]
        return node.strip()

    def _unescaped(self, text: str) -> str:
        mark = self.fields.esc
        known = dict(zip("FRSTE", self.fields.separators[1:] + mark, strict=True))

        def replace(found: re.Match[str]) -> str:
            code = found[1]
            if code.startswith("X"):
                data = bytes.fromhex(code[1:])
                return _decoded(data, self.encoding, errors="replace")
            return known.get(code, " " if code.startswith(".") else "")

        sequence = r"([FRSTEHN]|X(?:[0-9A-Fa-f]{2})+|[CMZ][0-9A-Fa-f]+|\.[a-z]{2}[-+ 0-9]*)"
        plain = re.sub(re.escape(mark) + sequence + re.escape(mark), replace, text)
        return " ".join(_CONTROL.sub(" ", plain).split())


@dataclass(frozen=True)
class Parsed:
    segments: list[Segment]
    # All but the header, which a sender may stamp afresh when it sends again.
    body: str

    @property
    def header(self) -> Segment:
        return self.segments[0]

    def first(self, name: str) -> Segment | None:
        return next((segment for segment in self.segments if segment.name == name), None)


def header_of(data: bytes) -> Segment | None:
    """Enough to answer a message that cannot be read in full."""
    line = re.split(rb"[\r\n]", _trimmed(data)[:MAX_SEGMENT_CHARACTERS], maxsplit=1)[0].decode("latin-1")
    found = _HEADER.match(line)
    marks = found[1] + found[2] if found else ""
    if not (marks and marks.isascii() and marks.isprintable() and len(set(marks)) == len(marks)):
        return None
    return Segment(hl7.parse(line)[0], "latin-1")


def parse(data: bytes) -> Parsed:
    if not (header := header_of(data)):
        raise RefusalError("This is not an HL7 v2 message: it does not begin with MSH and its five delimiters.", 100)
    declared = next(filter(None, (header.get(18, repeat=n) for n in reversed(header.repeats(18)))), "").upper()
    if declared not in _CHARACTER_SETS:
        raise RefusalError("The character set in MSH-18 is not supported. Send UNICODE UTF-8.", 103)
    encoding = _CHARACTER_SETS[declared]
    data = _trimmed(data)
    # A line feed ends a segment only where the sender uses no carriage return: otherwise it is part of a text.
    lines = [line for line in map(bytes.strip, data.split(b"\r" if b"\r" in data.rstrip() else b"\n")) if line]
    starts = tuple(name.encode() + data[3:4] for name in _WANTED)
    wanted = [line for line in lines if line.startswith(starts)]
    if len(wanted) > MAX_SEGMENTS or sum(map(len, wanted)) > 4 * MAX_SEGMENT_CHARACTERS:
        raise RefusalError(f"The patient segments are over {MAX_SEGMENTS} in number, or over 64,000 bytes together.")
    if any(line.startswith(b"MSH") for line in wanted[1:]):
        raise RefusalError("The frame holds more than one message. Send them one at a time.", 100)
    try:
        text = _decoded(b"\r".join(wanted), encoding)
    except UnicodeDecodeError:
        raise RefusalError("The bytes are not in the character set that MSH-18 names.", 102) from None
    if not _HEADER.match(text):
        raise RefusalError("The header cannot be read in the character set that MSH-18 names.", 102)
    segments = [Segment(fields, encoding) for fields in hl7.parse(text)]
    return Parsed(segments, b"\r".join(lines[1:]).decode("latin-1"))


def escaped(text: str) -> str:
    """For a field of a message with the usual delimiters."""
    marks = {"\\": "\\E\\", "|": "\\F\\", "^": "\\S\\", "&": "\\T\\", "~": "\\R\\"}
    return _CONTROL.sub(" ", text).translate(str.maketrans(marks))


def _trimmed(data: bytes) -> bytes:
    return data.lstrip().removeprefix(codecs.BOM_UTF8).lstrip()


def _decoded(data: bytes, encoding: str, errors: str = "strict") -> str:
    if encoding:
        return data.decode(encoding, errors)
    # Senders that name no character set seldom keep to ASCII.
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
