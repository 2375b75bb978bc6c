"""Decides what may be shown of the pulse. One learned model judges the rates that the witnesses propose."""

import math

import numpy as np
from scipy.special import expit

from analytics import models
from analytics.config import EngineConfig
from analytics.models.network import network_of
from analytics.results import Interval
from analytics.stages.base import Stage
from analytics.stages.pulse_features import CANDIDATES, Proposal
from analytics.stages.signals import CARDIAC_HZ, Beat, Estimate, Lines, Pulse, Signals, fastest_breathing_hz
from analytics.stages.tracker import support
from analytics.stages.witnesses import Witnesses
from analytics.terms import Rhythm

# The model's outputs: for each proposed rate that it is right, and that it is not far out; that a living pulse can be
# seen; and that its rhythm is irregular.
RIGHT, NEAR, LIVING, IRREGULAR = slice(CANDIDATES), slice(CANDIDATES, 2 * CANDIDATES), -2, -1
# 25 to 300 a minute, with room for a rate at either end to wander.
SLOWEST, FASTEST = 23, 315
# A rate is shown if it is this likely to be right, and this likely not to be far out. An irregular pulse needs more,
# since the harmonics cannot check its count.
TO_SHOW, TO_SHOW_IRREGULAR = (0.8, 0.92), (0.8, 0.95)
# A rate within this share of one shown in the last so many steps needs less, so that the number does not flicker.
KEPT_SHARE, KEPT_STEPS = 0.1, 10
TO_KEEP, TO_KEEP_IRREGULAR = (0.5, 0.65), (0.6, 0.95)
# The probabilities at which a rhythm is first named, and then kept. Its alert waits ten minutes more.
TO_NAME_RHYTHM, TO_KEEP_RHYTHM = 0.65, 0.35
# With less still signal than this, nothing is said of whether there is a pulse.
MIN_SECONDS = 6
# The pulse is not denied before there has been time to count it, and a slow one takes longer.
COUNTING_SECONDS, SLOW_COUNTING_SECONDS = 9, 15
MOST_LOG_ODDS = 8.0
# An interval is given if both its beats are this likely, and it is within this factor of the mean, or they are sure.
LIKELY_BEAT, SURE_BEAT, STRAY_FACTOR = 0.55, 0.95, 1.3
# A template that has led to no rate for this many steps may have settled on noise, and is learned afresh. In an
# irregular pulse, that is left to its rivals.
RELEARN_STEPS = 15
# No machine's intervals spread by this share.
LIVING_SPREAD = 0.01
# A line within this share of a multiple of the harmonics' rate may be that pulse's own.
HARMONIC_SHARE = 0.04


class HeartRate(Stage):
    def __init__(self, config: EngineConfig) -> None:
        self._model = network_of(models.load("pulse", config.models))
        self._fastest_breath_hz = fastest_breathing_hz(config.age_years)
        self.witnesses = Witnesses(config.age_years, config.models)
        # Whether this step found a pulse beside the front end's even lines, which must then be a machine's.
        self.machine = False
        self.rate: float | None = None
        self.rhythm: Rhythm | None = None
        # The latest rate shown, and the steps since.
        self.last_rate, self.silent_steps = 0.0, 0

    def step(self, signals: Signals, still: np.ndarray) -> Pulse:
        """`still` says which seconds of the step to use."""
        if signals.cardiac is None:
            return Pulse()
        proposal = self.witnesses.step(signals.t, signals.cardiac, still, signals.lines)
        if (seconds := np.count_nonzero(self.witnesses.usable[::CARDIAC_HZ])) < MIN_SECONDS:
            self.machine, self.rate = False, None
            return Pulse()
        log_odds = self._model(np.array(proposal.row, float)[None])[0]
        odds = expit(log_odds).tolist()
        right, near, rate = max(zip(odds[RIGHT], odds[NEAR], proposal.rates, strict=True))
        irregular = self.witnesses.finder.irregular = odds[IRREGULAR] > TO_KEEP_RHYTHM
        show, keep = (TO_SHOW_IRREGULAR, TO_KEEP_IRREGULAR) if irregular else (TO_SHOW, TO_KEEP)
        known = self.silent_steps < KEPT_STEPS and abs(rate - self.last_rate) < KEPT_SHARE * self.last_rate
        needed = keep if known else show
        likely = right > needed[0] and near > needed[1]
        self.rate = rate if likely and SLOWEST < rate < FASTEST else None
        self.last_rate = self.rate or self.last_rate
        self.silent_steps = 0 if self.rate else self.silent_steps + 1
        if self.silent_steps % RELEARN_STEPS == RELEARN_STEPS - 1 and not irregular:
            self.witnesses.finder.memory = ()
        self.rhythm = self._rhythm(odds[IRREGULAR])
        self.machine = self._is_beside_machine(proposal, signals.lines)
        tracker = self.witnesses.tracker
        strength = odds[LIVING] * _strength(proposal.score, support(tracker.evidence, tracker.belief, rate)[0])
        beats, intervals = self._beats() if odds[LIVING] > 0.5 else ((), ())
        counting = seconds < (SLOW_COUNTING_SECONDS if proposal.probability > SURE_BEAT else COUNTING_SECONDS)
        return Pulse(
            Estimate(self.rate, right if self.rate else 0.0, strength),
            beats,
            intervals,
            self.rhythm if odds[LIVING] > 0.5 else None,
            60 / rate if near > 0.5 and rate else None,
            min(max(float(log_odds[LIVING]), 0.0 if counting else -MOST_LOG_ODDS), MOST_LOG_ODDS),
            self.witnesses.bands[:, 1:],
        )

    def forget(self) -> None:
        """What came before says nothing of what follows, as when the patient has turned or may have left."""
        self.witnesses.forget()
        self.rate, self.rhythm, self.last_rate, self.silent_steps = None, None, 0.0, 0

    def skip(self, steps: int) -> None:
        """Steps were lost."""
        self.witnesses.skip(steps)

    def _rhythm(self, irregular: float) -> Rhythm | None:
        if self.witnesses.disorder is not None:
            for rhythm, probability in ((Rhythm.IRREGULAR, irregular), (Rhythm.REGULAR, 1 - irregular)):
                if probability > (TO_KEEP_RHYTHM if rhythm == self.rhythm else TO_NAME_RHYTHM):
                    return rhythm
        return None

    def _beats(self) -> tuple[tuple[Beat, ...], tuple[Interval, ...]]:
        finder = self.witnesses.finder
        rows = finder.beats[-finder.new - 1 :].tolist()
        beats, intervals, before = [], [], rows[0][2] if rows else 0
        for t, seconds, probability, height, _ in rows[len(rows) - finder.new :]:
            beats.append(Beat(t, height))
            if self.rate and seconds > 0:
                stray = not 1 / STRAY_FACTOR <= seconds * self.rate / 60 <= STRAY_FACTOR
                if min(before, probability) > (SURE_BEAT if stray else LIKELY_BEAT):
                    # Rounding to decimal places takes several times as long.
                    intervals.append(Interval(round(t * 1e4) / 1e4, round(seconds * 1e4) / 1e4))
            before = probability
        return tuple(beats), tuple(intervals)

    def _is_beside_machine(self, proposal: Proposal, lines: Lines) -> bool:
        """A pulse that wanders makes no even line. Slow lines may be a ventilator's, and must not be notched."""
        if not lines.even_hz or (lowest := min(lines.even_hz)) <= self._fastest_breath_hz:
            return False
        if self.rate and proposal.spread >= LIVING_SPREAD and abs(math.remainder(60 * lowest / self.rate, 1)) > 0.1:
            return True
        # A machine can be louder than the heart, which only the harmonics then find. The first line is the strongest.
        tracker = self.witnesses.tracker
        return tracker.other_pulse and all(
            abs(math.remainder(60 * hz, tracker.other_rate)) > HARMONIC_SHARE * 60 * hz
            for hz in (lowest, lines.even_hz[0])
        )


def _strength(score: float, evidence: float) -> float:
    """From 0 to 1. Noise gives the beats a score of about 2, and a good signal's evidence is 25 or more."""
    return 1 - math.exp(-max((score - 2) / 1.5, evidence / 25, 0))
