"""One trace of the chest's movement: from the slow wave of the channels, or from the beats' heights and timing."""

import math
from itertools import chain

import numpy as np
from scipy import fft

from analytics.compiled import compiled
from analytics.stages.base import Stage, Trail
from analytics.stages.crests import LENGTH, SECONDS
from analytics.stages.signals import BREATHING_HZ, STEP_SECONDS, Beat, fastest_breathing_hz

# The channels are weighed at every so many steps, on this many seconds, once that many are usable.
REFIT_STEPS, FIT_SECONDS, LEAST_FIT_SECONDS = 3, 30, 9
# With no beat for this many seconds, the heights say nothing of the breathing.
LONGEST_BEAT_SECONDS = 2.6
SIZE = 512
HZ = fft.rfftfreq(SIZE, 1 / BREATHING_HZ)
_NO_DRIFT = HZ**4 / (HZ**4 + 0.06**4)
_RAMP = np.linspace(0, 1, FIT_SECONDS * BREATHING_HZ)
_ONE = np.ones(1)


def latest_changes(trace: np.ndarray, age_years: float) -> tuple[float, ...]:
    """The last step of the trace, as changes at 2 Hz, or at 5 Hz for fast breathing. In single precision, as stored."""
    size = BREATHING_HZ // (5 if fastest_breathing_hz(age_years) > 1.2 else 2)
    changes = np.empty(STEP_SECONDS * BREATHING_HZ // size, np.float32)
    _changes_of_means(trace, size, changes)
    return tuple(changes.tolist())


@compiled
def _changes_of_means(trace: np.ndarray, size: int, changes: np.ndarray) -> None:
    first = len(trace) - size * len(changes)
    if first < size:
        raise ValueError("The trace is too short.")
    for at in range(len(changes)):
        total = 0.0
        for place in range(first + at * size, first + (at + 1) * size):
            total += trace[place] - trace[place - size]
        changes[at] = total / size


class Chest(Stage):
    """The slow wave, with the pulse taken out, movements bridged and the channels fused."""

    def __init__(self, age_years: float) -> None:
        self._band = _NO_DRIFT / (1 + (HZ / fastest_breathing_hz(age_years)) ** 8)
        # Differences, so that leaving out a movement also leaves out the shift in level that it made.
        self.changes = np.zeros((0, LENGTH), np.float32)
        self.usable = Trail(SECONDS, bool)
        # Each channel's last sample, or NaN.
        self.last = np.zeros(0)
        self.weights: np.ndarray | None = None
        self.steps_since_fit = 0

    def step(
        self, breathing: np.ndarray, still: np.ndarray, beat_seconds: float | None, *, refit: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (LENGTH,) trace, and which of its SECONDS are usable. Without `refit` the trace keeps its scale."""
        if not len(self.usable):
            self.changes, self.last = np.zeros((len(breathing), LENGTH), np.float32), np.full(len(breathing), np.nan)
            self.usable.push(np.zeros(SECONDS, bool))
        usable, changes, beat = self.usable.push(still), self.changes, BREATHING_HZ * float(beat_seconds or 0)
        _push_changes(np.ascontiguousarray(breathing, float), still, self.last, changes)
        self.steps_since_fit += 1
        due = refit and self.steps_since_fit >= REFIT_STEPS
        if len(changes) > 1 and (self.weights is None or (due and np.count_nonzero(usable) >= LEAST_FIT_SECONDS)):
            self.weights, self.steps_since_fit = self._weigh(beat), 0
        trace = np.empty(LENGTH)
        _fuse(changes, _ONE if self.weights is None else self.weights, beat, trace)
        return trace, usable

    def skip(self, steps: int) -> None:
        if len(self.usable):
            self.last.fill(np.nan)
            hole = np.zeros((len(self.changes), steps * STEP_SECONDS * BREATHING_HZ), np.float32)
            self.changes = np.concatenate([self.changes, hole], axis=1)[:, -LENGTH:].copy()
            self.usable.push(np.zeros(steps * STEP_SECONDS, bool))

    def keep_only(self, seconds: int) -> None:
        """Leave out all but the last seconds, since what came before was no breathing."""
        self.changes[:, : -seconds * BREATHING_HZ] = 0
        self.usable.values[:-seconds] = False

    def forget(self) -> None:
        self.usable.clear()

    def _weigh(self, beat: float) -> np.ndarray:
        """Favour the channels whose power is gathered in one line, each turned to agree with the best."""
        channels = np.empty((len(self.changes), len(_RAMP)))
        for at, channel in enumerate(channels):
            _fuse(self.changes[at : at + 1], _ONE, beat, channel)
        channels -= channels[:, :1]
        spectra = fft.rfft(channels - channels[:, -1:] * _RAMP, SIZE) * self._band
        parts, weights = spectra.view(float), np.empty(len(channels))
        total = np.vecdot(parts, parts) + 1e-60
        _qualities(parts, total, weights)
        best = weights.argmax()
        agreement = parts @ parts[best] / np.sqrt(total * total[best])
        weights *= weights * agreement**3 / np.sqrt(total)
        weights /= math.hypot(*weights.tolist()) + 1e-300
        if self.weights is not None and np.count_nonzero(self.usable.values) > 20:
            # Sudden changes in the mix would look like changes in depth.
            weights = 2 * self.weights + math.copysign(1, weights @ self.weights) * weights
        return weights / (math.hypot(*weights.tolist()) + 1e-300)


@compiled
def _push_changes(samples: np.ndarray, still: np.ndarray, last: np.ndarray, changes: np.ndarray) -> None:
    """Move the changes of (channels, time) samples into the end of `changes`, as zeros where it is not still."""
    new = samples.shape[1]
    kept = changes.shape[1] - new
    if len(samples) != len(changes) or len(samples) != len(last) or new != len(still) * BREATHING_HZ or kept < 0:
        raise ValueError("The samples do not fit the trace.")
    for channel in range(len(samples)):
        for at in range(kept):
            changes[channel, at] = changes[channel, at + new]
        for at in range(new):
            known = still[at // BREATHING_HZ] and not math.isnan(last[channel])
            changes[channel, kept + at] = samples[channel, at] - last[channel] if known else 0.0
            last[channel] = samples[channel, at]


@compiled
def _fuse(changes: np.ndarray, weights: np.ndarray, beat: float, trace: np.ndarray) -> None:
    """Fill `trace` with the running sum of the latest weighted changes. Each value is then the mean over the last
    `beat` samples, if that is not 0, since such a mean holds none of the pulse's harmonics."""
    first = changes.shape[1] - len(trace)
    if len(weights) != len(changes) or first < 0:
        raise ValueError("The weights do not fit the trace.")
    level = 0.0
    for at in range(len(trace)):
        change = 0.0
        for channel in range(len(changes)):
            change += weights[channel] * changes[channel, first + at]
        level += change
        trace[at] = level
    if 1 <= beat < len(trace):
        # From the end, so that each mean is of values not yet replaced.
        whole, total = int(beat), 0.0
        for at in range(len(trace) - whole, len(trace)):
            total += trace[at]
        for at in range(len(trace) - 1, whole - 1, -1):
            oldest = trace[at - whole]
            trace[at], total = (total + (beat - whole) * oldest) / beat, total + (oldest - trace[at])
        for at in range(whole):
            trace[at] = trace[whole]


@compiled
def _qualities(parts: np.ndarray, totals: np.ndarray, qualities: np.ndarray) -> None:
    """How far each channel's power is gathered in five bins. `parts` holds each bin's real and imaginary part."""
    for channel in range(len(parts)):
        # Weighing by frequency keeps slow drift from passing for a line.
        tilted = peak = quick = 0.0
        latest = (0.0, 0.0, 0.0, 0.0)
        for at in range(len(HZ)):
            real, imaginary = parts[channel, 2 * at], parts[channel, 2 * at + 1]
            power = real * real + imaginary * imaginary
            quick += power * (HZ[at] > 0.1)
            tilted += power * HZ[at]
            peak = max(peak, power * HZ[at] + latest[0] + latest[1] + latest[2] + latest[3])
            latest = (power * HZ[at], latest[0], latest[1], latest[2])
        qualities[channel] = peak / 5 / (tilted + 1e-60) * math.sqrt(quick / totals[channel])


class BeatHeights(Stage):
    """Breathing changes the beats' heights, and hurries the heart. That shows on a sensor with no slow wave."""

    def __init__(self) -> None:
        # The times and heights of the beats of the last SECONDS.
        self.beats = np.empty((0, 2))
        self.usable = Trail(SECONDS, bool)
        self.forget()

    def step(self, t: float, beats: tuple[Beat, ...], still: np.ndarray) -> None:
        self.usable.push(still)
        if beats:
            recent = self.beats[self.beats[:, 0].searchsorted(t - SECONDS, "right") :]
            self.beats = np.concatenate([recent.ravel(), [*chain(*beats)]]).reshape(-1, 2)

    def trace(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """A (LENGTH,) line through the beats up to `t`, and which of its SECONDS are usable."""
        trace, followed = np.zeros(LENGTH), np.zeros(SECONDS, bool)
        if len(self.beats) >= 4:
            intervals = self.beats[1:, 0] - self.beats[:-1, 0]
            intervals.sort()
            _join_beats(self.beats, float(t), intervals[len(intervals) // 2], trace, followed)
        return trace, followed & self.usable.values

    def skip(self, steps: int) -> None:
        self.usable.push(np.zeros(steps * STEP_SECONDS, bool))

    def forget(self) -> None:
        self.beats = np.empty((0, 2))
        self.usable.push(np.zeros(SECONDS, bool))


@compiled
def _join_beats(beats: np.ndarray, t: float, usual: float, trace: np.ndarray, followed: np.ndarray) -> None:
    """Fill `trace` with a line through all the beats but the first, and mark the seconds that lie between close ones.
    `usual` is their median interval."""
    last, sizes = len(beats) - 1, np.empty(len(beats))
    # The timing counts as far as it agrees with the heights: alone, it also sways with the blood pressure.
    mean, agreement, power = 0.0, 0.0, 1e-6
    for at in range(1, last + 1):
        mean += beats[at, 1] / last
    for at in range(1, last + 1):
        late = beats[at, 0] - beats[at - 1, 0] - usual
        sizes[at] = late if abs(late) < 0.25 * usual else 0.0
        agreement += sizes[at] * (beats[at, 1] - mean)
        power += sizes[at] * sizes[at]
    for at in range(1, last + 1):
        sizes[at] = beats[at, 1] + sizes[at] * agreement / power
    after = 1
    for at in range(LENGTH):
        time = t + (at + 1 - LENGTH) / BREATHING_HZ
        while after <= last and beats[after, 0] < time:
            after += 1
        interval = (beats[after, 0] if after <= last else t) - beats[after - 1, 0]
        if 1 < after <= last:
            trace[at] = sizes[after] + (sizes[after - 1] - sizes[after]) * (beats[after, 0] - time) / interval
        else:
            trace[at] = sizes[1 if after == 1 else last]
        if at % BREATHING_HZ == BREATHING_HZ // 2 - 1:
            followed[at // BREATHING_HZ] = after > 1 and interval < LONGEST_BEAT_SECONDS
