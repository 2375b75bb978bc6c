"""A Linux Industrial I/O buffer, which the kernel's driver fills at a steady rate."""

import os
import re
import select
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices.agent.iio_rate import set_rate
from devices.agent.sources import WAIT_SECONDS, Source, SourceError

DEVICES, NODES = Path("/sys/bus/iio/devices"), Path("/dev")
_BUFFER_SECONDS = 8
_TYPE = re.compile(r"(be|le):([su])(\d\d?)/(8|16|32|64)>>(\d\d?)", re.IGNORECASE)


class _Element(NamedTuple):
    dtype: np.dtype
    signed: bool
    bits: int
    shift: int

    def values(self, stored: np.ndarray) -> np.ndarray:
        raw = (stored.astype(np.uint64) >> np.uint64(self.shift)) << np.uint64(64 - self.bits)
        return (raw.view(np.int64) if self.signed else raw) >> (64 - self.bits)


def from_iio(name: str, channels: Sequence[str], rate_hz: float, trigger: str | None) -> Source:
    """`name` is such as iio:device0, or the driver's name for it; `channels` are such as voltage0."""
    try:
        folder = _find(name)
        record, elements = _configure(folder, channels, rate_hz, trigger)
        descriptor = os.open(NODES / folder.name, os.O_RDONLY | os.O_NONBLOCK)
        try:
            rest = b""
            while True:
                if not select.select([descriptor], [], [], WAIT_SECONDS)[0]:
                    yield None
                    continue
                if not (data := os.read(descriptor, record.itemsize * 65_536)):
                    return
                scans = np.frombuffer(rest := rest + data, record, len(rest) // record.itemsize)
                rest = rest[scans.nbytes :]
                if len(scans):
                    yield np.column_stack([elements[each].values(scans[each]) for each in channels]).astype(float)
        finally:
            os.close(descriptor)
            with suppress(OSError):
                (folder / "buffer/enable").write_text("0")
    except OSError as error:
        hint = "" if trigger else " Many drivers need --trigger."
        raise SourceError(f"cannot use {error.filename or name}: {error.strerror}.{hint}") from error


def _find(name: str) -> Path:
    folders = {folder.name: folder for folder in sorted(DEVICES.glob("iio:device*"))}
    folders |= {(f / "name").read_text().strip(): f for f in list(folders.values()) if (f / "name").exists()}
    if name not in folders:
        raise SourceError(f"there is no IIO device {name!r}. There are: {', '.join(folders) or 'none'}.")
    return folders[name]


def _configure(
    folder: Path, channels: Sequence[str], rate_hz: float, trigger: str | None
) -> tuple[np.dtype, dict[str, _Element]]:
    scan = folder / "scan_elements"
    offered = [path.name.removeprefix("in_").removesuffix("_en") for path in sorted(scan.glob("in_*_en"))]
    if not channels or set(channels) - set(offered):
        raise SourceError(
            f"give --channel for each channel to read. {folder.name} has: {', '.join(offered) or 'no buffer'}."
        )
    (folder / "buffer/enable").write_text("0")
    # Off first: some converters allow only one channel at a time.
    for channel in sorted(offered, key=lambda name: name in channels):
        (scan / f"in_{channel}_en").write_text(str(int(channel in channels)))
    if trigger:
        (folder / "trigger/current_trigger").write_text(trigger)
    set_rate(folder, channels, rate_hz)
    (folder / "buffer/length").write_text(str(max(64, round(_BUFFER_SECONDS * rate_hz))))
    ordered = sorted(set(channels), key=lambda channel: int((scan / f"in_{channel}_index").read_text()))
    elements = {channel: _element((scan / f"in_{channel}_type").read_text().strip()) for channel in ordered}
    (folder / "buffer/enable").write_text("1")
    # The kernel lays a scan out as a C compiler would a struct.
    return np.dtype([(channel, element.dtype) for channel, element in elements.items()], align=True), elements


def _element(text: str) -> _Element:
    if not (match := _TYPE.fullmatch(text)) or not 0 < int(match[3]) <= int(match[4]) - int(match[5]):
        raise SourceError(f"the channel's format, {text!r}, is not one that the agent reads.")
    dtype = np.dtype(f"{'>' if match[1].lower() == 'be' else '<'}u{int(match[4]) // 8}")
    return _Element(dtype, match[2].lower() == "s", int(match[3]), int(match[5]))
