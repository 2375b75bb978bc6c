"""The stored form of a block: many packets of one boot and stream, compressed without loss."""

import json
import lzma
import zlib
from collections.abc import Sequence

import numpy as np

from devices.packets import Packet, narrowest

# Version 1 has one `rate_hz`. Version 2 may have a list, with one for each packet. Version 3 has zlib in place of LZMA.
_VERSION = b"\x03"
_READABLE = {b"\x01", b"\x02", _VERSION}
_MAX_ORDER = 3
_MAX_DECIMALS = 6


def pack(packets: Sequence[Packet]) -> bytes:
    samples, decimals = _as_integers(np.concatenate([packet.samples for packet in packets]))
    order, residuals = _smallest_differences(samples)
    index = np.array([(packet.sequence, packet.start_us, len(packet.samples)) for packet in packets])
    rates = [packet.rate_hz for packet in packets]
    header = {
        "boot": packets[0].boot,
        "rate_hz": rates if len(set(rates)) > 1 else rates[0],
        "shape": samples.shape[1:],
        "dtype": samples.dtype.str,
        "decimals": decimals,
        "order": order,
        "index": np.diff(index, axis=0, prepend=0).T.tolist(),
    }
    planes = np.ascontiguousarray(residuals).view(np.uint8).reshape(-1, samples.itemsize).T
    return _VERSION + _compress(json.dumps(header, separators=(",", ":")).encode() + b"\n", planes)


def _compress(header: bytes, planes: np.ndarray) -> bytes:
    """Noise seldom repeats, so run lengths and a Huffman code for each plane do as well as a search, and far sooner."""
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [compressor.compress(plane.tobytes()) + compressor.flush(zlib.Z_BLOCK) for plane in planes]
    return b"".join([zlib.compress(header), *parts, compressor.flush()])


def _decompress(block: bytes) -> bytes:
    if block[:1] != _VERSION:
        return lzma.decompress(block[1:])
    header = zlib.decompressobj()
    return header.decompress(block[1:]) + zlib.decompress(header.unused_data)


def unpack(block: bytes) -> list[Packet]:
    if block[:1] not in _READABLE:
        raise ValueError(f"this release cannot read sample blocks of version {block[0]}")
    header_line, _, planes = _decompress(block).partition(b"\n")
    header = json.loads(header_line)
    dtype = np.dtype(header["dtype"])
    words = np.frombuffer(planes, np.uint8).reshape(dtype.itemsize, -1).T.copy().view(f"<u{dtype.itemsize}")
    words = words.reshape(-1, *header["shape"])
    if header["order"]:
        words = (words >> 1) ^ -(words & 1)
    for _ in range(header["order"]):
        words = np.cumsum(words, axis=0, dtype=words.dtype)
    samples = words.view(dtype) / 10 ** header["decimals"] if header["decimals"] else words.view(dtype)
    sequences, starts, counts = np.cumsum(header["index"], axis=1)
    rates, parts = np.broadcast_to(header["rate_hz"], len(counts)).tolist(), np.split(samples, np.cumsum(counts)[:-1])
    return [
        Packet(header["boot"], int(sequence), int(start_us), rate_hz, part)
        for sequence, start_us, rate_hz, part in zip(sequences, starts, rates, parts, strict=True)
    ]


def _as_integers(samples: np.ndarray) -> tuple[np.ndarray, int]:
    """Values that were written with a few decimals compress far better as the whole numbers behind them."""
    samples = narrowest(samples)
    if samples.dtype == np.float64:
        for decimals in range(1, _MAX_DECIMALS + 1):
            scaled = np.round(samples * 10**decimals)
            if np.abs(scaled).max() < 2**31 and np.array_equal(scaled / 10**decimals, samples):
                return narrowest(scaled), decimals
    return samples, 0


def _smallest_differences(samples: np.ndarray) -> tuple[int, np.ndarray]:
    """Difference in time while that shrinks the values. Words wrap around, so every bit comes back, even of floats."""
    signed, unsigned = f"<i{samples.itemsize}", f"<u{samples.itemsize}"
    differences = samples.view(signed)
    candidates = [samples.view(unsigned)]
    for _ in range(_MAX_ORDER):
        differences = np.diff(differences, axis=0, prepend=np.zeros_like(differences[:1]))
        # Zigzag: small values of either sign become small positive ones, with empty high bytes.
        candidates.append(((differences << 1) ^ (differences >> (8 * samples.itemsize - 1))).view(unsigned))
    order = int(np.argmin([np.log2(words.reshape(-1)[::7] + 1.0).sum() for words in candidates]))
    return order, candidates[order]
