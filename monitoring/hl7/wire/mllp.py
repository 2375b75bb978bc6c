"""MLLP's framing: each message lies between the byte 0x0B and the bytes 0x1C 0x0D."""

START, END = b"\x0b", b"\x1c"
MAX_BYTES = 1024 * 1024


def framed(message: bytes) -> bytes:
    return START + message + END + b"\r"


class Framer:
    """Finds the same frames however the bytes are cut. What lies outside a frame is dropped."""

    def __init__(self) -> None:
        self._begun: bytearray | None = None

    @property
    def in_frame(self) -> bool:
        return self._begun is not None

    def feed(self, data: bytes) -> list[bytes]:
        """A frame that is too long is cut to one byte over the limit."""
        *ended, rest = data.split(END)
        frames = []
        for part in ended:
            self._add(part)
            if self._begun is not None:
                frames.append(bytes(self._begun))
            self._begun = None
        self._add(rest)
        return frames

    def _add(self, part: bytes) -> None:
        if START in part:
            # A sender that gave up in mid-message starts again.
            self._begun, part = bytearray(), part.rpartition(START)[2]
        if self._begun is not None:
            self._begun += part[: MAX_BYTES + 1 - len(self._begun)]
