"""Whether a machine is all that is left in the signal, or may be hiding a heart.

A pump that ran beside the patient is part of what the bed was like at rest, so after an exit the bed seems much the
same. But a pump repeats itself and a patient does not: what is left on subtracting an earlier stroke is the patient's.
"""

import math

import numpy as np

from analytics.engine.tones import ABOVE_ANY_PULSE_HZ
from analytics.stages import texture
from analytics.stages.base import Stage
from analytics.stages.signals import Lines, Pulse

# Shares of the power that do not repeat. Under the first, in either of the pulse's bands, something repeats: noise
# never does so well. A machine can be alone under the second in the high band, and the third in the whole signal.
REPEATING_SHARE, HIGH_SHARE, WHOLE_SHARE = 0.15, 0.085, 0.06
# Once the patient has gone, the power that does not repeat has fallen to these shares: in all, and in the high band.
FALLEN_WHOLE, FALLEN_HIGH = 0.13, 0.27
# The patient's is measured once in so many steps, and is the mean of about this many measures.
EVERY_STEPS, MEASURES = 3, 4
# What repeats within these seconds of a whole number of the last pulse's beats may be that heart, if it is paced.
BEAT_TOLERANCE_SECONDS = 0.04
# A pulse that is less surely a living one may be the machine's, and does not replace an earlier one.
SURE_LOG_ODDS = 2.0
# A signal repeats fairly well at a lag that leaves less than the first share. A machine alone does so about as well at
# each such lag: to within the second.
FAIR_SHARE, UNEVEN_SHARE = 0.5, 0.1
# A machine hides the heart if a pulse has shown in less than this share of the patient's last so many steps.
FELT_SHARE, FELT_STEPS = 0.35, 20


class Machine(Stage):
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        # Whether a machine is all that is left; and whether what repeats may be a paced heart, or be hiding one.
        self.alone = self.may_be_heart = False
        # The mean logs of the patient's unrepeated power, in all and in the high band, and the steps that showed it.
        self.usual, self.steps = [0.0, 0.0], 0
        # The period of the last pulse shown.
        self.beat_seconds = 0.0
        # The shares of the patient's steps that showed a pulse, and a machine's line among the pulse's frequencies.
        self.felt = self.beside = 0.0

    @property
    def hides_heart(self) -> bool:
        """Whether the patient has been known only by the breaths. Leaving and ceasing to breathe then look alike."""
        return self.felt < FELT_SHARE < self.beside

    def step(self, window: np.ndarray, pulse: Pulse, lines: Lines, *, patient: bool) -> None:
        """Take a still (channels, time) window. `patient` says that it shows a pulse or breaths."""
        self.alone = self.may_be_heart = False
        if (rate := pulse.estimate.rate) and (pulse.log_odds > SURE_LOG_ODDS or not self.beat_seconds):
            self.beat_seconds = 60 / rate
        if pulse.bands is None:
            return
        if patient:
            if self.steps % EVERY_STEPS == 0:
                measures = min(self.steps // EVERY_STEPS + 1, MEASURES)
                for at, wave in enumerate((window, pulse.bands[:, 1, -texture.LENGTH :])):
                    self.usual[at] += (math.log(texture.repetition(wave).unrepeated) - self.usual[at]) / measures
            self.steps += 1
            pace = 1 / min(self.steps, FELT_STEPS)
            self.felt += pace * ((pulse.log_odds > 0) - self.felt)
            slowest = min(lines.notched_hz + lines.even_hz, default=math.inf)
            self.beside += pace * ((slowest < ABOVE_ANY_PULSE_HZ) - self.beside)
        elif self.steps:
            self._judge(window, pulse.bands[:, 0, -texture.LENGTH :], pulse.bands[:, 1, -texture.LENGTH :])

    def _judge(self, window: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        _, high_power, high_share = texture.repetition(high)
        if high_share > REPEATING_SHARE and texture.repetition(low).least_share > REPEATING_SHARE:
            return
        (shares, power, share), (usual, usual_high) = texture.repetition(window), map(math.exp, self.usual)
        hidden = high_share > HIGH_SHARE and high_power > FALLEN_HIGH * usual_high
        self.may_be_heart = (
            hidden or _repeats_unevenly(shares) or (bool(self.beat_seconds) and self._keeps_pace(shares))
        )
        only = high_share < HIGH_SHARE and share < WHOLE_SHARE
        self.alone = only and power < FALLEN_WHOLE * usual and not self.may_be_heart

    def _keeps_pace(self, shares: np.ndarray) -> bool:
        """Whether the signal repeats best after a whole number of beats, and fairly well after every such number."""
        beats = np.rint(texture.LAG_SECONDS / self.beat_seconds)
        near = np.abs(texture.LAG_SECONDS - beats * self.beat_seconds) < BEAT_TOLERANCE_SECONDS
        # A number at either end may have only some of its lags.
        inner = set(beats[near].tolist()) - {beats[end] for end in (0, -1) if near[end]}
        return bool(near[shares.argmin()]) and all(shares[near & (beats == each)].min() < FAIR_SHARE for each in inner)


def _repeats_unevenly(shares: np.ndarray) -> bool:
    """Whether something else goes with the strokes, as a heart does that beats three times to every four of them."""
    inner = shares[1:-1]
    dips = inner[(inner < shares[:-2]) & (inner < shares[2:]) & (inner < FAIR_SHARE)]
    return bool(len(dips) and np.ptp(dips) > UNEVEN_SHARE)
