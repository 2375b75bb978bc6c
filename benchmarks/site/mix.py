"""The beds of a load run, in a mix that costs what a general ward's would."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache

import numpy as np

from analytics.simulator import Act, Episode, Person
from analytics.simulator.mat import MatSimulator
from benchmarks.site.clients import RATE_HZ, signal


class Case(StrEnum):
    RESTING = "resting"
    RESTLESS = "restless"
    FIBRILLATION = "fibrillation"
    ECTOPY = "ectopy"
    EMPTY = "empty"
    MAT = "mat"


# Of every 25 beds. That shares no factor with the size of a ward or the usual counts of shards, so all get a share.
MIX = {Case.RESTING: 14, Case.RESTLESS: 3, Case.FIBRILLATION: 3, Case.ECTOPY: 2, Case.EMPTY: 2, Case.MAT: 1}
_CASES = [case for case, count in MIX.items() for _ in range(count)]
# Past this many beds, a signal is used again from a later second.
_DISTINCT, _SHIFT_SECONDS = 250, 17
_MAT_HZ = 3
_LEAVES_AT = 35


@dataclass(frozen=True)
class SimulatedBed:
    case: Case
    rate_hz: int
    samples: np.ndarray

    @property
    def sensor(self) -> str:
        return "mat" if self.case == Case.MAT else "piezo"


def simulated_beds(count: int, seconds: int) -> list[SimulatedBed]:
    longest = seconds + count // _DISTINCT * _SHIFT_SECONDS
    beds = []
    for number in range(count):
        repeat, seed = divmod(number, _DISTINCT)
        case = _CASES[seed % len(_CASES)]
        rate_hz = _MAT_HZ if case == Case.MAT else RATE_HZ
        # A patient must be seen in bed before they can be seen to leave it.
        first = 0 if case == Case.EMPTY else repeat * _SHIFT_SECONDS
        samples = _samples(case, seed, longest)[first * rate_hz : (first + seconds) * rate_hz]
        beds.append(SimulatedBed(case, rate_hz, samples))
    return beds


def resting(seed: int, seconds: int) -> np.ndarray:
    return _samples(Case.RESTING, seed, seconds)


@cache
def _samples(case: Case, seed: int, seconds: int) -> np.ndarray:
    episodes = _episodes(case, np.random.default_rng([seed, 7]), seconds)
    if case == Case.MAT:
        return MatSimulator(Person.random(seed), episodes, seed=seed, rate_hz=_MAT_HZ).read(0, seconds)[1]
    return signal(seed, seconds, episodes)


def _episodes(case: Case, rng: np.random.Generator, seconds: int) -> list[Episode]:
    if case == Case.EMPTY:
        return [Episode(Act.EXIT, _LEAVES_AT)]
    apart = 45 if case == Case.RESTLESS else 300
    starts = np.arange(rng.uniform(0, apart), seconds, apart)
    acts = rng.choice([Act.MOVEMENT.value, Act.TURN.value], len(starts), p=[0.75, 0.25])
    episodes = [Episode(act, start + rng.uniform(0, apart / 2)) for act, start in zip(acts, starts, strict=True)]
    rhythm = {Case.FIBRILLATION: Act.FIBRILLATION, Case.ECTOPY: Act.ECTOPY}.get(case)
    return [Episode(rhythm, 0), *episodes] if rhythm else episodes
