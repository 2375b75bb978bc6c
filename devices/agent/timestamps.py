"""Timestamps samples by a steady clock. Arrival times jitter, so they only correct that clock slowly."""

import logging
import secrets
from typing import NamedTuple

import numpy as np

from analytics.runs import true_runs
from devices.packets import MAX_MAGNITUDE, Packet

logger = logging.getLogger(__name__)

_GAP_SECONDS = 0.5
# Small enough that the server still takes consecutive packets as continuous.
_SLEW_SECONDS = 0.012
_MEASURE_SECONDS = 10
_RATE_TOLERANCE = 0.008
_PLAUSIBLE_RATES = (0.8, 1.25)
MOST_AHEAD_SECONDS = 3


class _Arrival(NamedTuple):
    # How much later than its tick the last sample came.
    lag: float
    time: float
    # The number of samples so far.
    total: int


class Timestamper:
    """Makes packets of about a second, dated by `uptime`. A sample with a NaN is missing, but takes its tick."""

    def __init__(self, rate_hz: float) -> None:
        self.stated_hz = self.rate_hz = rate_hz
        self._boot, self._sequence = secrets.token_hex(8), 0
        self._held: list[np.ndarray] = []
        self._count = self._total = 0
        # When the first held sample was taken.
        self._start = -np.inf
        # A delay is never negative, so the earliest arrival in each packet gives the best estimate.
        self._promptest = _Arrival(np.inf, 0, 0)
        self._measured_from: _Arrival | None = None
        self._doubted = self._checked = False

    def add(self, samples: np.ndarray, arrived: float) -> list[Packet]:
        """Add samples. `arrived` is the uptime at which the last of them arrived."""
        packets = []
        lag = arrived - self._start - (self._count + len(samples) - 1) / self.rate_hz
        if lag > _GAP_SECONDS + 2 / self.rate_hz + self._slack():
            packets += self.flush()
            self._start, self._measured_from, lag = arrived - (len(samples) - 1) / self.rate_hz, None, 0
        self._held.append(samples)
        self._count += len(samples)
        self._total += len(samples)
        self._promptest = min(self._promptest, _Arrival(lag, arrived, self._total))
        if self._count >= int(self.rate_hz):
            promptest = self._promptest
            packets += self.flush()
            self._measure_rate(promptest)
        return packets

    @property
    def next_tick(self) -> float:
        """When the next sample is due."""
        return self._start + self._count / self.rate_hz

    def seconds_ahead(self, now: float, count: int = 0) -> float:
        """How much too far in the future the samples would be dated, with `count` more. No sensor's can be."""
        if (ahead := self.next_tick + (count - 1) / self.rate_hz - now - MOST_AHEAD_SECONDS) > 0:
            self._measured_from = None
        return max(0.0, ahead)

    def flush_if_silent(self, now: float) -> list[Packet]:
        return self.flush() if now > self.next_tick + 1 else []

    def flush(self) -> list[Packet]:
        if not self._held:
            return []
        samples = np.concatenate(self._held)
        whole = (np.abs(samples.reshape(len(samples), -1)) <= MAX_MAGNITUDE).all(axis=1)
        packets, size = [], max(1, int(2 * self.rate_hz))
        for start, stop in true_runs(whole).tolist():
            for first in range(start, stop, size):
                start_us = round(max(0, self._start + first / self.rate_hz) * 1e6)
                part = samples[first : min(first + size, stop)]
                packets.append(Packet(self._boot, self._sequence, start_us, self.rate_hz, part))
                self._sequence += 1
        seconds = len(samples) / self.rate_hz
        limit = _SLEW_SECONDS * min(1, seconds)
        self._start += seconds + min(max(self._promptest.lag / 2, -limit), limit)
        self._held, self._count, self._promptest = [], 0, _Arrival(np.inf, 0, 0)
        return packets

    def _slack(self) -> float:
        """Until the rate has been measured, falling behind may only mean that the stated one is too high."""
        if self._checked or not self._measured_from:
            return 0.0
        return (1 - _PLAUSIBLE_RATES[0]) * (self._total - self._measured_from.total) / self.rate_hz

    def _measure_rate(self, arrival: _Arrival) -> None:
        """Measure the real sampling rate. A cheap oscillator is several per cent out, which would bias heart rates."""
        if earlier := self._measured_from:
            if (seconds := arrival.time - earlier.time) < _MEASURE_SECONDS:
                return
            rate = (arrival.total - earlier.total) / seconds
            error = abs(rate / self.rate_hz - 1)
            # A new rate starts the analysis afresh, so a small difference must be seen twice running.
            sure = error > (_RATE_TOLERANCE if self._doubted else 0.03)
            if sure and _PLAUSIBLE_RATES[0] < rate / self.stated_hz < _PLAUSIBLE_RATES[1]:
                logger.warning("The sensor runs at %.4g Hz, not %.4g Hz. Using the measured rate", rate, self.rate_hz)
                self.rate_hz = float(f"{rate:.4g}")
            elif sure:
                logger.error("Samples come at %.4g Hz, not the stated %.4g Hz. Correct --rate", rate, self.stated_hz)
            self._doubted, self._checked = error > _RATE_TOLERANCE and not sure, True
        self._measured_from = arrival
