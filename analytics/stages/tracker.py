"""The second witness: the rate that the harmonics speak for, followed from window to window."""

import math

import numpy as np

from analytics.compiled import compiled
from analytics.stages import harmonics, overtones
from analytics.stages.base import Stage, Trail
from analytics.stages.harmonics import HARMONIC_HZ, HARMONICS, RATES, WINDOW
from analytics.stages.loops import total
from analytics.stages.signals import BREATHING_HZ, CARDIAC_HZ, Lines, fastest_breathing_hz

# A shorter window cannot part a slow pulse's harmonics.
MIN_SECONDS = 9
# Windows two steps apart overlap, so each counts for only this share of its evidence.
FRESHNESS = 0.7
# What is left of the running means after a look.
MEMORY = 0.7
# A notch rings after a movement, this far to either side of it.
NOTCH_HZ = 0.08
# The evidence from which there is a pulse beside the even lines.
OTHER_PULSE_EVIDENCE = 10

_LOG_RATES = np.log(RATES)
_LOWEST, _SPACING = float(_LOG_RATES[0]), float(_LOG_RATES[1] - _LOG_RATES[0])
_NEAR = 4
# A rate wanders by about 4% from look to look, and now and then jumps anywhere.
_WANDER = np.exp(-0.5 * (np.arange(-8, 9) * _SPACING / 0.04) ** 2)
_WANDER /= _WANDER.sum()
_JUMP = 0.005 / len(RATES)
_THINNING = CARDIAC_HZ // BREATHING_HZ
_COUNT = len(RATES)


class HarmonicTracker(Stage):
    """A forward filter over RATES."""

    def __init__(self, age_years: float) -> None:
        self._fastest_breath_hz = fastest_breathing_hz(age_years)
        self.changes = Trail(overtones.LENGTH)
        self.last: np.ndarray | None = None
        self.belief = np.full(len(RATES), 1 / len(RATES))
        self.forget()

    def forget(self) -> None:
        """The pulse must be found again, though it is likeliest near where it was."""
        self.changes.clear()
        self.belief = (self.belief + 1 / len(RATES)) / 2
        # For each of RATES: the latest evidence, the same with breathing's lines left in, and the first's running mean.
        self.evidence = np.zeros((3, len(RATES)), np.float32)
        self.rate = self.line_hz = 0.0
        # The rate of a pulse beside the even lines, or 0, and whether the look before found it too.
        self.other_rate, self.other_pulse = 0.0, False
        # The slow line's log power over the high band's, and over the spectrum's beside it. Then the means of both.
        self.line = [0.0] * 4
        self.looks = 0
        self.steps_since_look = 0

    def push(self, cardiac: np.ndarray, still: np.ndarray) -> None:
        """Keep the slow part of a step's (channels, time) waveform."""
        last = np.empty(0) if self.last is None else self.last
        changes, self.last = _slow_changes(np.ascontiguousarray(cardiac), still, last)
        self.changes.push(changes)
        self.steps_since_look += 1

    def look(self, bands: np.ndarray, usable: np.ndarray, lines: Lines) -> None:
        """Weigh every rate against (channels, 3, WINDOW) bands."""
        if usable.sum() < MIN_SECONDS * CARDIAC_HZ:
            self.evidence[:2], self.rate = 0, 0.0
            return
        # A window that is not yet full goes in the middle, where the taper spares it.
        changes = np.zeros((len(bands), overtones.LENGTH))
        changes[..., (overtones.LENGTH - len(self.changes)) // 2 :][..., : len(self.changes)] = self.changes.values
        if early := (WINDOW - len(self.changes) * _THINNING) // 2:
            bands, usable = np.roll(bands, -early, axis=-1), np.roll(usable, -early)
        ratios = harmonics.log_ratios(bands, usable)
        if lines.notched_hz:
            ratios = harmonics.hidden(ratios, _near(np.array(lines.notched_hz)))
        slow = overtones.overtones(changes, self._fastest_breath_hz)
        unexplained = harmonics.hidden(ratios, slow.explained)
        evidence = self.evidence[0] = harmonics.evidence(unexplained)
        self.evidence[1] = harmonics.evidence(ratios)
        self.other_pulse = False
        if lines.even_hz:
            self._look_beside(unexplained, lines.even_hz, slow.line_hz)
        self.looks, self.steps_since_look = self.looks + 1, 0
        pace = max(1 / self.looks, 1 - MEMORY)
        self.evidence[2] += pace * (self.evidence[0] - self.evidence[2])
        self._follow(evidence)
        high = bands[:, 2] * usable.astype(float)
        now = [math.log((slow.power + 1e-60) / (other + 1e-60)) for other in (np.vdot(high, high), slow.beside)]
        # These means are longer, so that a paced heart is not taken for a pump as soon as breathing pauses.
        means = [
            mean + max(1 / self.looks, pace / 5) * (new - mean) for new, mean in zip(now, self.line[2:], strict=True)
        ]
        self.line_hz, self.line = slow.line_hz, now + means

    def _look_beside(self, ratios: np.ndarray, even_hz: tuple[float, ...], breathing_hz: float) -> None:
        """Seek a pulse with the even lines hidden, and with them the sidebands that breathing gives a paced heart."""
        series = np.append(even_hz, min(even_hz) * np.arange(2, HARMONICS + 1))
        covered = _near(np.concatenate([series, series - breathing_hz, series + breathing_hz]))
        evidence = harmonics.evidence(harmonics.hidden(ratios, covered))
        rate = float(RATES[evidence.argmax()]) if evidence.max() > OTHER_PULSE_EVIDENCE else 0.0
        self.other_rate, self.other_pulse = rate, abs(self.other_rate - rate) < 0.1 * rate

    def _follow(self, evidence: np.ndarray) -> None:
        prior = np.convolve(self.belief, _WANDER, "same") + _JUMP
        belief = prior * np.exp(FRESHNESS * np.maximum(evidence - evidence.max(), -100))
        self.belief = belief = belief / belief.sum()
        best = int(belief.argmax())
        near = slice(max(best - _NEAR, 0), best + _NEAR + 1)
        rate = math.exp(belief[near] @ _LOG_RATES[near] / belief[near].sum())
        # The last look takes some of the noise out of this one, unless the rate has moved.
        self.rate = (2 * rate + self.rate) / 3 if abs(self.rate / rate - 1) < 0.1 else rate


def _near(hz: np.ndarray) -> np.ndarray:
    """Which of HARMONIC_HZ lie at one of these lines."""
    return (np.abs(HARMONIC_HZ[..., None] - hz) < NOTCH_HZ).any(axis=-1)


@compiled
def support(evidence: np.ndarray, belief: np.ndarray, rate: float) -> tuple[float, float, float, float]:
    """A tracker's three kinds of evidence near a rate, and its belief there."""
    at = round((math.log(max(rate, 1.0)) - _LOWEST) / _SPACING)
    if not 0 <= at < _COUNT:
        return 0.0, 0.0, 0.0, 0.0
    latest = plain = mean = -math.inf
    for near in range(max(at - 2, 0), min(at + 3, _COUNT)):
        latest, plain = max(latest, evidence[0, near]), max(plain, evidence[1, near])
        mean = max(mean, evidence[2, near])
    return latest, plain, mean, total(belief[max(at - _NEAR, 0) : at + _NEAR + 1])


@compiled
def _slow_changes(cardiac: np.ndarray, still: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The differences of a waveform's means at BREATHING_HZ, after the `last` means if any, and the new last."""
    changes, latest = np.empty((len(cardiac), len(still) * BREATHING_HZ), np.float32), np.empty(len(cardiac))
    for channel in range(len(cardiac)):
        before = last[channel] if channel < len(last) else total(cardiac[channel, :_THINNING]) / _THINNING
        for at in range(changes.shape[1]):
            slow = total(cardiac[channel, at * _THINNING : (at + 1) * _THINNING]) / _THINNING
            changes[channel, at], before = (slow - before) * still[at // BREATHING_HZ], slow
        latest[channel] = before
    return changes, latest
