"""The rates that the two witnesses propose, and the row of features from which the pulse model judges them."""

import math
from typing import NamedTuple

import numpy as np

from analytics.compiled import compilable, compiled
from analytics.stages.base import Stage
from analytics.stages.beat_order import alternation, rates_and_order
from analytics.stages.beats import HEIGHT, INTERVAL, PROBABILITY, SCORE, TIME, BeatFinder, since
from analytics.stages.loops import mean, spread, total
from analytics.stages.signals import CARDIAC_HZ, STEP_SECONDS, Lines
from analytics.stages.template import DELAY, STEP
from analytics.stages.tracker import HarmonicTracker, support

# The rate is the mean of this many seconds, as a bedside monitor's is.
RATE_SECONDS = 20
# The count of the beats; the count with doubtful beats in part; the usual interval; the harmonics' rate.
CANDIDATES = 4
# What each of the latest steps came to: its usable seconds, the beats expected, the doubt, the beats found, the sums of
# their probabilities and scores, the high band's log power, and the log rate.
_SECONDS, _EXPECTED, _DOUBT, _BEATS, _PROBABILITY, _SCORE, _LOG_POWER, _LOG_RATE = range(8)
_STEPS = 6
# What is left after a step of the long means, which so remember about a minute.
_MEMORY = 0.95
# The pairs of rates whose distance is a feature. The fifth is that of the last minute.
_PAIRS = np.array([(0, 1), (0, 2), (0, 3), (1, 3), (2, 3), (2, 4), (3, 4)])


class Proposal(NamedTuple):
    # Per minute, and 0 where a witness has none.
    rates: list[float]
    row: list[float]
    # The mean probability and score of the beats, and the intervals' spread as a share of their median.
    probability: float
    score: float
    spread: float


class PulseFeatures(Stage):
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        # Oldest first. Only the last `count` are filled.
        self.steps = np.zeros((_LOG_RATE + 1, _STEPS))
        self.count = 0
        # Long means of the beats' probability, spread and doubt, and of the log rate, which counts by their clarity.
        self.probability = self.spread = self.doubt = self.log_rate = self.clarity = 0.0

    def step(
        self,
        t: float,
        finder: BeatFinder,
        tracker: HarmonicTracker,
        lines: Lines,
        bands: np.ndarray,
        usable: np.ndarray,
    ) -> Proposal:
        counted, usual, covered, silence, order, quality = _window(t, finder.beats)
        probability, score, self.count = quality[1], quality[3], self.count + 1
        _add_step(self.steps, finder.beats, finder.new, finder.expected, finder.doubt, counted, bands, usable)
        kept = min(self.count, _STEPS)
        seconds, expected, doubt, *latest = _latest(self.steps, kept, usual or tracker.rate)
        rates = (counted, 60 * expected / seconds if counted and seconds else 0.0, usual, tracker.rate)
        row = [
            *order,
            *quality,
            math.log(1.02 - probability),
            math.log1p(finder.norm),
            finder.doubt,
            math.log(doubt / kept),
            math.log(doubt / (expected + 1)),
            covered / RATE_SECONDS,
            seconds / RATE_SECONDS,
            math.log(min(self.count, 30)),
            math.log1p(silence),
            math.log1p(silence * (usual or tracker.rate) / 60),
            *latest,
            *self._remembered(counted, probability, order[0], finder.doubt),
            *_comparison((*map(_log, rates), self.log_rate if self.clarity else 0.0)).tolist(),
            *_harmonics(rates, tracker, lines),
        ]
        return Proposal(list(rates), row, probability, score, math.exp(order[0]))

    def _remembered(self, rate: float, probability: float, spread: float, doubt: float) -> list[float]:
        pace = max(1 / self.count, 1 - _MEMORY)
        self.probability += pace * (probability - self.probability)
        self.spread += pace * (spread - self.spread)
        self.doubt += pace * (doubt - self.doubt)
        clarity = probability**8 * bool(rate)
        self.clarity = _MEMORY * self.clarity + clarity
        self.log_rate += clarity / (self.clarity + 1e-9) * (_log(rate) - self.log_rate)
        return [math.log(1.02 - self.probability), self.spread, self.doubt, math.log1p(self.clarity)]


@compiled
def _window(t: float, beats: np.ndarray) -> tuple[float, float, float, float, tuple[float, ...], tuple[float, ...]]:
    """Two rates, the seconds that intervals cover and since the last beat, the beats' order, and their quality."""
    beats = since(beats, t - RATE_SECONDS)
    columns, count = np.empty((4, len(beats))), 0
    intervals, probabilities, scores, heights = columns[0], columns[1], columns[2], columns[3]
    for at in range(len(beats)):
        probabilities[at], scores[at] = beats[at, PROBABILITY], beats[at, SCORE]
        heights[at], intervals[count] = math.log(beats[at, HEIGHT] + 0.01), beats[at, INTERVAL]
        # The first beat's interval began before the window.
        count += (at > 0) & (beats[at, INTERVAL] > 0)
    counted, usual, order = rates_and_order(intervals[:count])
    quality = (spread(probabilities), mean(probabilities), spread(scores), mean(scores), *alternation(heights))
    return counted, usual, total(intervals[:count]), t - beats[-1, TIME] if len(beats) else RATE_SECONDS, order, quality


@compiled
def _add_step(
    steps: np.ndarray,
    beats: np.ndarray,
    new: int,
    expected: float,
    doubt: float,
    rate: float,
    bands: np.ndarray,
    usable: np.ndarray,
) -> None:
    for measure in steps:
        for at in range(_STEPS):
            measure[at] = measure[at + 1] if at + 1 < _STEPS else 0.0
    for beat in beats[len(beats) - new :]:
        steps[_PROBABILITY, -1] += beat[PROBABILITY]
        steps[_SCORE, -1] += beat[SCORE]
    power, latest = 0.0, usable[-STEP:]
    for channel in range(len(bands)):
        high = bands[channel, 2, -STEP:]
        for at in range(STEP):
            power += np.float64(high[at] * latest[at]) ** 2
    steps[_SECONDS, -1] = total(usable[-STEP - DELAY : -DELAY]) / CARDIAC_HZ
    steps[_EXPECTED, -1], steps[_DOUBT, -1], steps[_BEATS, -1] = expected, math.exp(doubt), new
    steps[_LOG_POWER, -1] = math.log(power / max(total(latest) / CARDIAC_HZ, 1.0) + 1e-60)
    steps[_LOG_RATE, -1] = _log(rate)


@compiled
def _latest(steps: np.ndarray, kept: int, rate: float) -> tuple[float, ...]:
    """The steps' seconds, expected beats and doubt. Then how the last step, and the last two, compare."""
    powers, rates, power_count, rate_count = np.zeros(_STEPS), np.zeros(_STEPS), 0, 0
    for at in range(_STEPS - kept, _STEPS):
        if steps[_SECONDS, at]:
            powers[power_count], power_count = steps[_LOG_POWER, at], power_count + 1
        if steps[_LOG_RATE, at]:
            rates[rate_count], rate_count = steps[_LOG_RATE, at], rate_count + 1
    powers, rates = powers[: max(power_count, 1)], rates[: max(rate_count, 1)]
    last = len(powers) - 1
    changes = (
        math.asinh(powers[last] - mean(powers)),
        math.asinh(
            max(powers[last], powers[max(last - 1, 0)]) - max(powers[0], powers[min(last, 1)], powers[min(last, 2)])
        ),
        math.asinh(spread(powers)),
        math.log(spread(rates) + 0.005),
        math.asinh(10 * (rates[-1] - rates[0])),
    )
    sums = (total(steps[_SECONDS]), total(steps[_EXPECTED]), total(steps[_DOUBT]))
    return sums + _part(steps, 1, rate) + _part(steps, 2, rate) + changes


@compilable
def _part(steps: np.ndarray, count: int, rate: float) -> tuple[float, ...]:
    seconds, beats = total(steps[_SECONDS, -count:]), total(steps[_BEATS, -count:])
    usual_score = (total(steps[_SCORE]) + 0.1) / (total(steps[_BEATS]) + 0.1)
    return (
        seconds / STEP_SECONDS,
        math.log((beats + 0.5) / (rate / 60 * seconds + 0.5)),
        math.log((total(steps[_EXPECTED, -count:]) + 0.5) / (beats + 0.5)),
        total(steps[_PROBABILITY, -count:]) / (beats + 0.1),
        (total(steps[_SCORE, -count:]) + 0.1) / (beats + 0.1) - usual_score,
    )


@compiled
def _comparison(logs: tuple[float, ...]) -> np.ndarray:
    """Each candidate's log rate, and how far it is from the others and from the log rate of the last minute."""
    row = np.empty(CANDIDATES + 2 + 2 * len(_PAIRS))
    for at in range(CANDIDATES):
        row[at] = logs[at] - 4.3 if logs[at] else 0.0
    row[CANDIDATES], row[CANDIDATES + 1] = not logs[0], not logs[3]
    for at in range(len(_PAIRS)):
        first, second, place = logs[_PAIRS[at, 0]], logs[_PAIRS[at, 1]], CANDIDATES + 2 + 2 * at
        distance = math.asinh(30 * (first - second))
        row[place], row[place + 1] = (distance, abs(distance)) if first and second else (0.0, 4.0)
    return row


def _harmonics(rates: tuple[float, ...], tracker: HarmonicTracker, lines: Lines) -> list[float]:
    """The spectrum's evidence for the rates and their multiples, and what it shows of breathing and of machines."""
    row = [min(tracker.steps_since_look, 5), math.log1p(min(tracker.looks, 10)), _log(tracker.line_hz)]
    row += [math.asinh(value / 3) for value in tracker.line]
    all_hz = lines.even_hz + lines.notched_hz
    for rate in rates[2:]:
        row += _evidence(tracker.evidence, tracker.belief, rate, tracker.line_hz)
        row.append(bool(all_hz) and any(_is_harmonic(hz, rate) for hz in all_hz))
    counted = support(tracker.evidence, tracker.belief, rates[0])[0]
    return [*row, math.asinh(counted / 5), min(len(lines.even_hz), 3), min(len(lines.notched_hz), 3)]


@compiled
def _evidence(evidence: np.ndarray, belief: np.ndarray, rate: float, line_hz: float) -> tuple[float, ...]:
    latest, plain, usual, believed = support(evidence, belief, rate)
    breaths = rate / 60 / line_hz if rate and line_hz else 20.0
    return (
        math.asinh(latest / 5),
        math.asinh(plain / 5),
        math.asinh(usual / 5),
        math.asinh(support(evidence, belief, rate / 3)[1] / 5),
        math.asinh(support(evidence, belief, rate / 2)[1] / 5),
        math.asinh(support(evidence, belief, rate * 2)[1] / 5),
        believed,
        math.log(breaths),
        min(abs(breaths - round(breaths)), 0.2) if breaths < 5 else 0.2,
    )


def _is_harmonic(hz: float, rate: float) -> bool:
    number = 60 * hz / rate if rate else 0
    return 0.5 < number < 4.5 and abs(number / round(number) - 1) < 0.025


@compilable
def _log(value: float) -> float:
    return math.log(value) if value else 0.0
