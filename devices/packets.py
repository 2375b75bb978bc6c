"""The packet format that devices send, and the replies they get. Free of Django, so that senders can use it too."""

import json
import math
import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

VERSION = 1
SOCKET_PATH = "/ws/v1/packets/"
HTTP_PATH = "/api/v1/packets/"

MAX_PACKET_BYTES = 2 * 2**20
MAX_SECONDS = 60
MAX_CHANNELS = 16
MAX_GRID_SIDE = 128
MIN_RATE_HZ, MAX_RATE_HZ = 0.1, 2000
MAX_MAGNITUDE = 1e15
# A device may state the rate that it measured for each packet. Two rates this close are those of one stream.
_RATE_WOBBLE = 0.025
_MAX_SEQUENCE = 2**53
_YEAR_10000 = 253_402_300_800

_MAGIC = b"BSP"
# Magic, version, sample type, length of the boot id, rows, columns, samples, sequence, start, rate.
_HEADER = struct.Struct("<3sBcBHHIQqd")
_SAMPLE_TYPES = {code.encode(): np.dtype(f"<{code}") for code in "BhHifd"}
_TYPE_CODES = {dtype: code for code, dtype in _SAMPLE_TYPES.items()}
_NARROW_ENOUGH = {dtype for dtype in _TYPE_CODES if dtype.itemsize <= 2}
_INTEGER_RANGES = [(dtype, np.iinfo(dtype).min, np.iinfo(dtype).max) for dtype in _TYPE_CODES if dtype.kind in "iu"]
_FIELDS = {"version", "boot", "sequence", "start", "rate", "samples"}
_BOOT = re.compile(r"[A-Za-z0-9_.-]{1,40}")


def steady_rate(stated_hz: float, known_hz: Iterable[float]) -> float:
    """The known rate of which the stated one is only a wobble, or else the stated one."""
    return next((rate for rate in known_hz if abs(stated_hz / rate - 1) <= _RATE_WOBBLE), stated_hz)


class PacketError(ValueError):
    def __init__(self, code: str, message: str, boot: str | None = None, sequence: int | None = None) -> None:
        super().__init__(message)
        self.code, self.boot, self.sequence = code, boot, sequence

    def reply(self) -> "Reply":
        return Reply(self.boot, self.sequence, Status.REFUSED, self.code, str(self))


class Status(StrEnum):
    STORED = "stored"
    DUPLICATE = "duplicate"
    REFUSED = "refused"
    RETRY = "retry"


@dataclass(frozen=True, slots=True)
class Reply:
    """The server's answer to one packet. The identity is missing when the packet was too broken to hold one."""

    boot: str | None
    sequence: int | None
    status: Status
    code: str | None = None
    message: str | None = None

    @property
    def accepted(self) -> bool:
        return self.status in {Status.STORED, Status.DUPLICATE}

    def to_json(self, server_time: float) -> dict[str, Any]:
        error = {"code": self.code, "message": self.message} if self.code else {}
        return {"boot": self.boot, "sequence": self.sequence, "status": self.status, **error, "time": server_time}

    @classmethod
    def from_json(cls, reply: dict[str, Any]) -> "Reply":
        return cls(reply["boot"], reply["sequence"], Status(reply["status"]), reply.get("code"), reply.get("message"))


@dataclass(frozen=True, slots=True, eq=False)
class Packet:
    """Evenly spaced samples, shaped (samples, channels) or (samples, rows, columns). Only a valid one can be made."""

    boot: str
    sequence: int
    start_us: int
    rate_hz: float
    samples: np.ndarray
    # When the sample after the last is due.
    end_us: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        _check_identity(self.boot, self.sequence)
        if not 0 <= self.start_us < _YEAR_10000 * 10**6:
            raise self.error("malformed", "start must be seconds since 1970, not milliseconds or a smaller unit")
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise self.error("malformed", f"rate must be from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        self._check_samples()
        object.__setattr__(self, "end_us", self.start_us + round(len(self.samples) * 1e6 / self.rate_hz))

    def _check_samples(self) -> None:
        samples = self.samples
        if samples.ndim not in {2, 3} or not samples.size:
            raise self.error("malformed", "samples must hold at least one number, list of channels or grid")
        if max(samples.shape[1:]) > (MAX_CHANNELS if samples.ndim == 2 else MAX_GRID_SIDE):
            limit = f"{MAX_CHANNELS} channels or a grid of {MAX_GRID_SIDE} x {MAX_GRID_SIDE}"
            raise self.error("too_large", f"a sample may hold at most {limit}")
        if len(samples) / self.rate_hz > MAX_SECONDS:
            raise self.error("too_large", f"a packet may cover at most {MAX_SECONDS} s")
        if samples.dtype.kind == "f" and not np.isfinite(samples).all():
            raise self.error("non_finite", "samples hold NaN or infinity: leave a gap between packets instead")
        if samples.dtype.itemsize > 2 and max(float(samples.max()), -float(samples.min())) > MAX_MAGNITUDE:
            raise self.error("too_large", f"samples must lie within ±{MAX_MAGNITUDE:g}")

    @property
    def jitter_us(self) -> int:
        """How far its start may miss the end of the packet before, and still count as following on."""
        length_us = self.end_us - self.start_us
        return round(min(max(20_000, 0.5e6 / self.rate_hz, length_us * _RATE_WOBBLE / 2), length_us / 2))

    def error(self, code: str, message: str) -> PacketError:
        return PacketError(code, message, self.boot, self.sequence)

    def reply(self, status: Status, code: str | None = None, message: str | None = None) -> Reply:
        return Reply(self.boot, self.sequence, status, code, message)

    def to_json(self) -> dict[str, Any]:
        samples = self.samples[:, 0] if self.samples.shape[1:] == (1,) else self.samples
        identity = {"version": VERSION, "boot": self.boot, "sequence": self.sequence}
        return {**identity, "start": self.start_us / 1e6, "rate": self.rate_hz, "samples": samples.tolist()}

    def to_bytes(self) -> bytes:
        samples = self.samples if self.samples.dtype in _NARROW_ENOUGH else narrowest(self.samples)
        rows, columns = (0, *samples.shape[1:])[-2:]
        layout = (_TYPE_CODES[samples.dtype], len(self.boot), rows, columns, len(samples))
        header = _HEADER.pack(_MAGIC, VERSION, *layout, self.sequence, self.start_us, self.rate_hz)
        return header + self.boot.encode() + samples.tobytes()


def narrowest(samples: np.ndarray) -> np.ndarray:
    """The same values in the smallest of the format's sample types that loses nothing."""
    *smaller, widest = _SAMPLE_TYPES.values()
    if samples.dtype.kind in "iu":
        low, high = int(samples.min()), int(samples.max())
        for integers, least, most in _INTEGER_RANGES:
            if least <= low and high <= most:
                return samples.astype(integers, copy=False)
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in smaller:
            if np.array_equal(narrowed := samples.astype(dtype, copy=False), samples):
                return narrowed
    return samples.astype(widest, copy=False)


def parse_json(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise PacketError("malformed", f"not valid JSON: {error}") from None


def from_json(fields: Any) -> Packet:
    if not isinstance(fields, dict):
        raise PacketError("malformed", "a packet must be a JSON object")
    boot, sequence = _check_identity(fields.get("boot"), fields.get("sequence"))

    def error(code: str, message: str) -> PacketError:
        return PacketError(code, message, boot, sequence)

    if "version" in fields and fields["version"] != VERSION:
        raise error("version", f"this server reads version {VERSION} only")
    if missing := sorted(_FIELDS - fields.keys()):
        raise error("malformed", f"missing field: {', '.join(missing)}")
    if unknown := sorted(fields.keys() - _FIELDS):
        raise error("malformed", f"unknown field: {unknown[0][:40]!a}")
    for name in ("start", "rate"):
        if type(fields[name]) not in {int, float} or not abs(fields[name]) < 1e30:
            raise error("malformed", f"{name} must be a finite number")
    try:
        samples = np.array(fields["samples"])
    except ValueError:
        raise error("malformed", "every sample must have the same shape") from None
    if samples.dtype.kind not in "iuf":
        raise error("malformed", "samples must be numbers")
    samples = samples[:, None] if samples.ndim == 1 else samples
    return Packet(boot, sequence, round(fields["start"] * 1e6), float(fields["rate"]), samples)


def from_bytes(data: bytes) -> Packet:
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise PacketError("malformed", f"a binary packet starts with a {_HEADER.size}-byte header that begins with BSP")
    _, version, code, boot_length, rows, columns, count, sequence, start_us, rate_hz = _HEADER.unpack_from(data)
    if version != VERSION:
        raise PacketError("version", f"this server reads version {VERSION} only")
    samples_at = _HEADER.size + boot_length
    boot, dtype = data[_HEADER.size : samples_at].decode("latin-1"), _SAMPLE_TYPES.get(code)
    if dtype is None:
        message = "the sample type must be one of B, h, H, i, f and d"
        raise PacketError("malformed", message, *_check_identity(boot, sequence))
    shape = (count, rows, columns) if rows else (count, columns)
    if (size := samples_at + math.prod(shape) * dtype.itemsize) != len(data):
        message = f"the header promises {size} bytes, but {len(data)} came"
        raise PacketError("malformed", message, *_check_identity(boot, sequence))
    return Packet(boot, sequence, start_us, rate_hz, np.ndarray(shape, dtype, data, samples_at))


def decode(message: str | bytes) -> Packet:
    """One websocket message: text is JSON, and bytes are the binary form."""
    if len(message) > MAX_PACKET_BYTES:
        raise PacketError("too_large", f"a packet may take at most {MAX_PACKET_BYTES} bytes, not {len(message)}")
    return from_bytes(message) if isinstance(message, bytes) else from_json(parse_json(message))


def split_binary(body: bytes) -> Iterator[bytes]:
    """Cut joined binary packets apart. What follows a broken header comes as one last, broken packet."""
    rest = memoryview(body)
    while rest:
        size = _declared_size(rest) or len(rest)
        yield bytes(rest[:size])
        rest = rest[size:]


def _declared_size(data: bytes | memoryview) -> int | None:
    if len(data) < _HEADER.size:
        return None
    magic, _, code, boot_length, rows, columns, count, *_ = _HEADER.unpack_from(data)
    if magic != _MAGIC or code not in _SAMPLE_TYPES:
        return None
    return _HEADER.size + boot_length + math.prod((count, rows or 1, columns, _SAMPLE_TYPES[code].itemsize))


def _check_identity(boot: Any, sequence: Any) -> tuple[str, int]:
    if not isinstance(boot, str) or not _BOOT.fullmatch(boot):
        raise PacketError("malformed", "boot must be 1 to 40 letters, digits, dots, dashes or underscores")
    if type(sequence) is not int or not 0 <= sequence < _MAX_SEQUENCE:
        raise PacketError("malformed", "sequence must be a whole number from 0, below 2^53", boot)
    return boot, sequence
