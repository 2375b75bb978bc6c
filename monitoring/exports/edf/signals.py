"""A first pass over the samples, since an EDF header must know their range and number."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from analytics.config import EngineConfig
from analytics.mat.storage import for_storage
from devices.models import Device
from devices.packets import Packet
from devices.placements import Placement
from devices.samples.reading import cut, packets_between, stream_key
from devices.times import from_us, to_us


@dataclass
class Signal:
    """What one device sent at one rate and shape, while it lay under one patient."""

    device: Device
    config: EngineConfig
    low: np.ndarray
    high: np.ndarray
    reduced: bool
    whole_numbers: bool = True
    placements: list[Placement] = field(default_factory=list)
    # Each packet's start in microseconds, and its number of samples.
    starts: list[int] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)

    @property
    def start(self) -> datetime:
        return from_us(self.starts[0])

    @property
    def end(self) -> datetime:
        return from_us(self.starts[-1] + round(self.counts[-1] * 1e6 / self.config.rate_hz))

    def pieces(self) -> Iterator[tuple[int, np.ndarray]]:
        """The samples again, with their places in `starts`. Packets that came after the first pass are left out."""
        places = {start: place for place, start in enumerate(self.starts)}
        for placement in self.placements:
            for _, start_us, samples in _pieces(placement, self.start, self.end, self.reduced):
                place = places.get(start_us)
                # A mat's frames may have been reduced in between.
                if place is not None and len(samples) >= self.counts[place] and samples[0].size == len(self.low):
                    yield place, samples[: self.counts[place]].reshape(-1, len(self.low))

    def _add(self, placement: Placement, start_us: int, samples: np.ndarray) -> None:
        flat = samples.reshape(len(samples), -1)
        np.minimum(self.low, flat.min(axis=0), out=self.low)
        np.maximum(self.high, flat.max(axis=0), out=self.high)
        self.whole_numbers = self.whole_numbers and (flat.dtype.kind != "f" or bool((flat == flat.round()).all()))
        if not self.placements or self.placements[-1] is not placement:
            self.placements.append(placement)
        self.starts.append(start_us)
        self.counts.append(len(samples))


def signals_of(placements: list[Placement], start: datetime, end: datetime) -> list[Signal]:
    """One for each device, rate and shape, since an EDF file can hold only one."""
    signals = _signals(placements, start, end, reduced=False)
    if len(signals) > 1 and any(len(signal.config.shape) == 2 for signal in signals):
        # A mat's newest frames have yet to be reduced as the older ones were, which is no change of the sensor's.
        return min(signals, _signals(placements, start, end, reduced=True), key=len)
    return signals


def _signals(placements: list[Placement], start: datetime, end: datetime, *, reduced: bool) -> list[Signal]:
    found: dict[tuple, Signal] = {}
    streams = {placement.assignment.device_id: stream_key() for placement in placements}
    for placement in placements:
        device = placement.assignment.device
        if device.kind == Device.WEARABLE:
            continue
        for packet, start_us, samples in _pieces(placement, start, end, reduced):
            stream = streams[device.pk](packet)
            if (key := (device.pk, stream)) not in found:
                config, size = device.engine_config(*stream), samples[0].size
                found[key] = Signal(device, config, np.full(size, np.inf), np.full(size, -np.inf), reduced)
            found[key]._add(placement, start_us, samples)
    return list(found.values())


def _pieces(
    placement: Placement, start: datetime, end: datetime, reduced: bool
) -> Iterator[tuple[Packet, int, np.ndarray]]:
    # Cut to the placement, so that a packet that straddles a change of patient gives nothing of the other's.
    start, end = max(start, placement.start), min(end, placement.end)
    for whole in packets_between(placement.assignment.device, start, end):
        packet = whole
        if reduced and whole.samples.ndim == 3:
            frames, rate_hz = for_storage(whole.samples, whole.rate_hz)
            packet = replace(whole, samples=frames, rate_hz=rate_hz)
        times, samples = cut(packet, to_us(start), to_us(end), origin_us=packet.start_us)
        if len(times):
            yield packet, packet.start_us + round(times[0] * 1e6), samples
