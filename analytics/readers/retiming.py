"""Turns a clock's stamps into sample times.

A sensor samples steadily, while its stamps jitter, repeat and round. So each sample is given a tick of a steady
clock, real gaps skip ticks, and the ticks follow the stamps only when the two drift apart. No sample is invented.
"""

from collections import Counter

import numpy as np

from analytics.readers.errors import AmbiguityError
from analytics.readers.recording import Piece
from analytics.readers.sample_clock import SampleClock

REPEATED = "with a repeated time"
_COUNTER_WRAP = 2.0**32
_FOLLOW_SECONDS = 2.0
_CATCH_UP_SECONDS = 30.0


def repeats_previous(samples: np.ndarray) -> np.ndarray:
    rows = samples.reshape(len(samples), -1)
    return np.concatenate([[False], (rows[1:] == rows[:-1]).all(axis=1)])


class Retimer:
    def __init__(self, clock: SampleClock, unit_seconds: float, rate_hz: float, first_stamp: float) -> None:
        self.dropped: Counter[str] = Counter()
        self._clock = clock
        self._unit = unit_seconds
        self._rate = rate_hz
        self._longest = clock.longest_step * unit_seconds
        self._disorder = max(2.0, 3 * self._longest)
        self._zero = self._last_raw = first_stamp
        self._last_stamp = self._last_time = -np.inf
        self._last_tick = -1
        # How far the timestamps are ahead of the steady clock.
        self._lead: float | None = None

    def feed(self, stamps: np.ndarray, samples: np.ndarray) -> Piece:
        """Give times in seconds from the first stamp."""
        stamps = self._seconds(stamps)
        if not _rises(stamps, self._last_stamp):
            stamps, samples = self._in_order(stamps, samples)
            if self._clock.precise and len(stamps):
                stamps, samples = self._one_per_tick(stamps, samples)
        if not len(stamps):
            return stamps, samples
        before = self._last_stamp if self._last_tick >= 0 else stamps[0] - 1 / self._rate
        steps = np.diff(stamps, prepend=before)
        if self._clock.precise:
            advances = np.maximum(1, np.round(steps * self._rate))
        else:
            advances = self._rough_advances(stamps, steps)
        ticks = self._last_tick + np.cumsum(advances)
        times = ticks / self._rate + self._leads(ticks, stamps, steps)
        if (np.diff(times, prepend=self._last_time) < 0.02 / self._rate).any():
            raise _unusable(f"the clock stands still between {stamps[0]:.0f} s and {stamps[-1]:.0f} s")
        self._last_stamp, self._last_tick, self._last_time = stamps[-1], ticks[-1], times[-1]
        return times, samples

    def _seconds(self, stamps: np.ndarray) -> np.ndarray:
        """A microcontroller's count of microseconds starts again every 72 minutes."""
        steps = np.diff(stamps, prepend=self._last_raw)
        wrapped = np.abs(steps + _COUNTER_WRAP) < 10 * self._clock.longest_step
        wraps = np.cumsum(wrapped) * _COUNTER_WRAP if wrapped.any() else np.zeros(1)
        seconds = (stamps - self._zero + wraps) * self._unit
        self._last_raw, self._zero = stamps[-1], self._zero - wraps[-1]
        return seconds

    def _in_order(self, stamps: np.ndarray, samples: np.ndarray) -> Piece:
        before = np.concatenate([[self._last_stamp], stamps[:-1]])
        after = np.concatenate([stamps[1:], [np.inf]])
        strays = (after >= before) & ((stamps > after + self._disorder) | (stamps < before - self._disorder))
        stamps, samples = self._without(strays, "with an impossible time", stamps, samples)
        if self._clock.doubled and len(stamps):
            twice = (np.diff(stamps, prepend=self._last_stamp) == 0) & repeats_previous(samples)
            stamps, samples = self._without(twice, "written twice", stamps, samples)
        newest = np.maximum.accumulate(np.maximum(stamps, self._last_stamp))
        behind = stamps < newest - self._disorder
        for row in np.flatnonzero(behind):
            earlier = np.searchsorted(newest, stamps[row])
            if earlier >= row or stamps[earlier] != stamps[row] or (samples[earlier] != samples[row]).any():
                raise _unusable(f"time runs backwards by {newest[row] - stamps[row]:.6g} s, {newest[row]:.6g} s in")
        return self._without(behind, "written twice", stamps, samples)

    def _one_per_tick(self, stamps: np.ndarray, samples: np.ndarray) -> Piece:
        """Sort the rows. One that repeats a stamp takes the next tick if that is free."""
        order = np.argsort(stamps, kind="stable")
        stamps, samples = stamps[order], samples[order]
        rows = np.arange(len(stamps))
        firsts = np.searchsorted(stamps, stamps)
        following = np.append(stamps, np.inf)[np.searchsorted(stamps, stamps, "right")]
        stamps = stamps + (rows - firsts) / self._rate
        surplus = (rows > firsts) & (stamps > following - 0.5 / self._rate) | (stamps <= self._last_stamp)
        return self._without(surplus, REPEATED, stamps, samples)

    def _without(self, unwanted: np.ndarray, why: str, stamps: np.ndarray, samples: np.ndarray) -> Piece:
        if not unwanted.any():
            return stamps, samples
        self.dropped[why] += int(unwanted.sum())
        return stamps[~unwanted], samples[~unwanted]

    def _rough_advances(self, stamps: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Ticks between samples. A long step is a gap only by as much as the later samples do not catch up.

        Corrects the timestamps of late samples in place.
        """
        advances = np.ones(len(stamps))
        span = max(8, round(max(_CATCH_UP_SECONDS, 2 * self._longest) * self._rate))
        near = max(4, round(max(_FOLLOW_SECONDS, self._longest) * self._rate))
        steady = np.arange(len(stamps)) / self._rate
        previous = 0
        for row in np.flatnonzero(steps > self._longest).tolist():
            earlier = slice(max(previous, row - near), row)
            before = (stamps[earlier] - steady[earlier]).min() if row else self._last_stamp + 1 / self._rate
            leads = stamps[row : row + span] - steady[row : row + span]
            lead = leads[:near].min()
            if leads.min() < lead - self._longest:
                lead = leads.min()
            if (late := int(np.argmax(leads <= lead + self._longest))) > 0:
                stamps[row : row + late] = steady[row : row + late] + lead
            if lead - before > self._longest / 3:
                advances[row] += round((lead - before) * self._rate)
                previous = row
        return advances

    def _leads(self, ticks: np.ndarray, stamps: np.ndarray, steps: np.ndarray) -> np.ndarray:
        leads = stamps - ticks / self._rate
        slack = (0.5 if self._clock.precise else 1.0) / self._rate
        if self._lead is not None and _keeps_to(leads, self._lead, slack):
            return np.full(len(ticks), self._lead)
        fresh = np.flatnonzero(steps != 0)
        if self._lead is None and len(fresh) > 1:
            fresh = fresh[1:]
        leads = leads[fresh]
        size = max(5, round(_FOLLOW_SECONDS * self._rate * len(fresh) / len(ticks)))
        known = [] if self._lead is None else [(self._last_tick, self._lead)]
        for first in range(0, len(fresh), size):
            if known and first + size > len(fresh) and not self._clock.precise:
                break
            window = np.sort(leads[first : first + size])
            middle, doubt = window[len(window) // 2], slack + 2 * np.ptp(window) / len(window)
            self._lead = middle if self._lead is None else min(max(self._lead, middle - doubt), middle + doubt)
            known.append((ticks[fresh[first + len(window) // 2]], self._lead))
        return np.interp(ticks, *np.array(known).T)


def _rises(stamps: np.ndarray, before: float) -> bool:
    """Such stamps hold no stray, repeat or disorder."""
    return bool(stamps[0] > before and (stamps[1:] > stamps[:-1]).all())


def _keeps_to(leads: np.ndarray, lead: float, slack: float) -> bool:
    """No window of such leads can move the lead."""
    return bool(lead - slack / 2 < leads.min() and leads.max() < lead + slack / 2)


def _unusable(problem: str) -> AmbiguityError:
    return AmbiguityError(
        f"{problem}; split the file there, or ignore its times, which closes up any gaps", "time_column", ["none"]
    )
