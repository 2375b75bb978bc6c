"""The default breathing method for mats: a weighted sum of the cells, with weights from principal components.

Breathing loads some cells and unloads others, and that spatial pattern gives the weights. The method is our own.
"""

import numpy as np
import scipy

from analytics.mat.breathing.band import Band
from analytics.mat.image import percentile
from analytics.stages.base import Filter, Stage, Trail
from analytics.stages.prominence import prominent_peaks
from analytics.stages.signals import STEP_SECONDS, Estimate

_CANDIDATES = 4
# Two weight vectors with a cosine similarity above this are the same pattern, apart from noise.
_SAME_PATTERN_COSINE = 0.5
# The lowest ratio of the waveform's power to one cell's noise power at which breathing counts as seen.
_LEAST_SNR = 3.0
_FULL_STRENGTH_DB = 25
_STEPS_TO_ESTABLISH = 3
_EARLY_SECONDS = 15
# Below this share of the power of clear breathing (a seventh of its amplitude), breathing has paused.
_PAUSE_POWER_SHARE = 0.02
# On a noisy mat a pause leaves the noise, which must not pass for small breaths. So the waveform is turned down from
# when only noise is left until breathing is clear again. Breathing whose usual ratio is under this fades by itself.
_FIRM_SNR = 3.5
_USUAL_STEPS = 30
_LOST_GAIN = 0.1
# The autocorrelation is upsampled by this factor, because a breath can be as short as two or three samples.
_LAGS_PER_SAMPLE = 16


def _limit_spikes(window: np.ndarray) -> np.ndarray:
    """Scale down the loudest samples of a (cells, time) window, so that a twitch cannot dominate. Remove the mean."""
    size = np.sqrt(np.square(window).sum(axis=0))
    if limit := 1.5 * percentile(size, 70):
        window = window * (limit / np.maximum(size, limit))
    return window - window.mean(axis=1, keepdims=True)


class Pattern(Stage):
    """Learns the cells' weights, and applies them to later steps only.

    Among hundreds of cells, some weighted sum of pure noise always looks like breathing, but only in the window that it
    was fitted to.
    """

    def __init__(self, band: Band, points: int) -> None:
        rate_hz = points / STEP_SECONDS
        self._stride = max(
            n for n in range(1, points + 1) if points % n == 0 and (n == 1 or rate_hz / n >= 2.2 * band.high_hz)
        )
        self._hz = rate_hz / self._stride
        self._longest_lag = round(self._hz / band.low_hz)
        self._latest = round(self._hz * (4 + band.seconds / 6))
        self.level = Filter(rate_hz, band.low_hz / 2, None, order=1)
        self.band = Filter(rate_hz, band.low_hz, band.high_hz)
        self.trail = Trail(round(self._hz * (band.seconds + 9)))
        self.followed = Trail(round(self._hz * (band.seconds + 3)))
        self.weights: np.ndarray | None = None
        # The number of steps with clear breathing since the last change of posture, and the power in the latest.
        self.clear_steps = 0
        self.clear_power = 0.0
        self.power = 0.0
        self.snr = 0.0
        self.usual_snr = 0.0
        self.lost = False

    @property
    def seen(self) -> bool:
        return self.clear_steps > 0

    @property
    def established(self) -> bool:
        """Whether breathing was seen for long enough that losing it means a pause, and not that it was noise."""
        return self.clear_steps >= _STEPS_TO_ESTABLISH

    @property
    def going_on(self) -> bool:
        """Whether the latest seconds hold breaths, and not only noise or the heartbeat."""
        return (
            self.seen
            and not self.lost
            and self.snr > _LEAST_SNR / 2
            and self.power > _PAUSE_POWER_SHARE * self.clear_power
        )

    @property
    def strength(self) -> float:
        # Power with no rhythm in it is not breathing, however much of it there is.
        return min(10 * float(np.log10(max(self.snr, 1))) / _FULL_STRENGTH_DB, 1.0 if self.seen else 0.15)

    def step(self, cells: np.ndarray, loaded: np.ndarray) -> np.ndarray:
        """The (time,) breathing waveform, in the mat's counts, for one step without movement.

        `cells` is (cells, time), evenly sampled. `loaded` is a (cells,) mask of the cells under the body.
        """
        steady = self.level(cells)
        latest = self.band(steady)[:, :: self._stride]
        window = _limit_spikes(self.trail.push(latest)[loaded].astype(np.float64))
        power = window.var(axis=1)
        wave = np.zeros(cells.shape[1])
        if not power.any():
            self.snr = 0.0
            return wave if self.weights is None else self.weights @ steady
        noise = percentile(power[power > 0], 40)
        if self.weights is not None:
            wave = self.weights @ steady
            self.power = float(self.followed.push(self.weights @ latest)[-self._latest :].var())
            self.snr = self.power / noise
        self._learn(window, np.sqrt(np.sqrt(noise * np.maximum(power, noise))), loaded)
        self._follow_loss()
        return wave * _LOST_GAIN if self.lost else wave

    def early_rate(self) -> Estimate | None:
        """Breaths per minute by autocorrelation, in the first seconds after a movement, when too few can be counted."""
        wave = self.followed.values
        if not (self.established and len(self.trail) <= _EARLY_SECONDS * self._hz and self._rhythmic(wave)):
            return None
        correlation = self._autocorrelation(_limit_spikes(wave[None])[0])
        # The autocorrelation also peaks at twice the period, so take the first high peak.
        peaks = prominent_peaks(correlation)
        if not len(peaks := peaks[correlation[peaks] >= 0.75 * correlation.max()]):
            return None
        return Estimate(
            float(60 * self._hz * _LAGS_PER_SAMPLE / peaks[0]),
            0.7 * min(float(correlation[peaks[0]]), 1),
            self.strength,
        )

    def disturb(self) -> None:
        """Reset the filters and buffers after a movement or a gap."""
        self.level.clear()
        self.band.clear()
        self.trail.clear()
        self.followed.clear()
        self.snr = 0.0

    def doubt(self) -> None:
        """After a change of posture, keep the weights only as a first guess."""
        self.clear_steps = 0

    def _follow_loss(self) -> None:
        if not self.established:
            self.usual_snr, self.lost = self.snr, False
        elif self.snr < (_LEAST_SNR if self.lost else _LEAST_SNR / 2) and self.usual_snr > _FIRM_SNR:
            self.lost = True
        else:
            self.usual_snr += (self.snr - self.usual_snr) / min(self.clear_steps, _USUAL_STEPS)
            self.lost = False

    def _learn(self, window: np.ndarray, scale: np.ndarray, loaded: np.ndarray) -> None:
        # Cells are half whitened, so that one noisy cell cannot outweigh the chest.
        scaled = window / scale[:, None]
        count = window.shape[1]
        sizes, waves = scipy.linalg.eigh(scaled.T @ scaled, subset_by_index=(max(count - _CANDIDATES, 0), count - 1))
        rhythms = np.minimum(self._autocorrelation(waves.T).max(axis=1), 1)
        best = int(np.argmax(np.sqrt(np.abs(sizes)) * (rhythms + 0.1) ** 2))
        weights = np.zeros(len(loaded))
        weights[loaded] = scaled @ waves[:, best] / scale
        if not (length := np.linalg.norm(weights)):
            return
        weights /= length
        power = float(np.var(weights[loaded] @ window))
        cosine = 0.0 if self.weights is None else float(weights @ self.weights)
        if abs(cosine) > _SAME_PATTERN_COSINE:
            if self.snr > _LEAST_SNR and (self.going_on or not self.seen) and self._rhythmic(self.followed.values):
                self.clear_steps, self.clear_power = self.clear_steps + 1, power
            elif self.established:
                return
            else:
                self.clear_steps = 0
        elif self.established and not (power > self.clear_power and self._rhythmic(waves[:, best])):
            # In a pause the strongest component is the heartbeat or a pump. Switching to it would hide the pause.
            return
        else:
            self.clear_steps = 0
            self.followed.clear()
        self.weights = -weights if cosine < 0 else weights

    def _rhythmic(self, wave: np.ndarray) -> bool:
        # Noise has a higher autocorrelation in a short window, so the threshold falls with the window's length.
        return len(wave) >= 6 * self._hz and self._rhythm(_limit_spikes(wave[None])[0]) > 0.3 + 1.8 / np.sqrt(len(wave))

    def _rhythm(self, wave: np.ndarray) -> float:
        """The height of the autocorrelation peak of a (time,) wave, from 0 to 1."""
        return min(float(self._autocorrelation(wave).max()), 1.0)

    def _autocorrelation(self, wave: np.ndarray) -> np.ndarray:
        """The normalised autocorrelation of (..., time) waves, as (..., lags) in steps of 1 / _LAGS_PER_SAMPLE samples.

        It is zero before its first negative value. The longest lag fits two and a half times into the wave.
        """
        count = wave.shape[-1]
        lags = np.arange(_LAGS_PER_SAMPLE * (min(self._longest_lag, int(count / 2.5)) + 1))
        correlation = np.fft.irfft(np.abs(np.fft.rfft(wave, 2 * count)) ** 2, 2 * _LAGS_PER_SAMPLE * count)
        correlation = correlation[..., : len(lags)]
        correlation = correlation / (correlation[..., :1] * (1 - lags / (_LAGS_PER_SAMPLE * count)))
        return np.maximum(correlation, 0) * np.maximum.accumulate(correlation < 0, axis=-1)
