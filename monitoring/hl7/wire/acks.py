"""Acknowledgements, in HL7's original mode."""

import re
import secrets
from datetime import UTC, datetime
from typing import NamedTuple

from monitoring.hl7.wire import times
from monitoring.hl7.wire.parsing import RefusalError, Segment, escaped

_ERRORS = {
    100: "Segment sequence error",
    101: "Required field missing",
    102: "Data type error",
    103: "Table value not found",
    200: "Unsupported message type",
    202: "Unsupported processing id",
    203: "Unsupported version id",
    207: "Application internal error",
}


class Answer(NamedTuple):
    code: str
    text: str
    error: int | None = None

    @classmethod
    def refusing(cls, refusal: RefusalError) -> "Answer":
        """AE for a fault in the content, and AR for a message that is not for Bedsite or is past a limit."""
        return cls("AR" if refusal.code >= 200 else "AE", str(refusal), refusal.code)


def acknowledgement(header: Segment | None, answer: Answer) -> bytes:
    """`header` is from `header_of`, which reads byte for byte, so the sender gets its own names back unchanged."""

    def echo(field: int, components: int = 1, first: int = 1) -> str:
        parts = [header.get(field, first + n)[:200] for n in range(components)] if header else []
        return "^".join(map(escaped, parts)).rstrip("^")

    version = echo(12) if re.fullmatch(r"2\.\d(\.\d)?", echo(12)) else "2.5.1"
    kind = f"ACK^{echo(9, first=2)}" + ("^ACK" if version > "2.3" else "")
    ends = [echo(5, 3) or "Bedsite", echo(6, 3), echo(3, 3), echo(4, 3)]
    sent = times.written(datetime.now(UTC))
    segments = [
        ["MSH", "^~\\&", *ends, sent, "", kind.rstrip("^"), secrets.token_hex(10), echo(11) or "P", version],
        ["MSA", answer.code, echo(10), escaped(answer.text)],
    ]
    if answer.error:
        code = [str(answer.error), _ERRORS[answer.error], "HL70357"]
        modern = ["ERR", "", "", "^".join(code), "E", "", "", "", escaped(answer.text)]
        segments.append(modern if version >= "2.5" else ["ERR", "^^^" + "&".join(code)])
    return "".join("|".join(fields) + "\r" for fields in segments).encode("latin-1", "replace")
