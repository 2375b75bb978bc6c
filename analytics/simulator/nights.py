"""Ready-made scripts: a night, and whole days on a ward."""

import numpy as np

from analytics.simulator.script import Act, Episode
from analytics.terms import Posture

_HOUR = 3600.0
_LYING = (Posture.SUPINE, Posture.LEFT, Posture.RIGHT)


def night(seed: int, *, start: float = 0, hours: float = 8, ahi: float = 5, exits: int = 1) -> list[Episode]:
    """Into bed at `start` and up `hours` later, with `exits` trips between, and `ahi` events an hour of sleep.

    Two events in three are pauses of 12 to 26 s; the others are shallow breathing.
    """
    if hours * _HOUR / (exits + 1) < 900 or not 0 <= ahi <= 45:
        raise ValueError("a simulated night needs 15 minutes for each spell in bed, and an AHI from 0 to 45")
    rng = np.random.default_rng([seed, 3])
    spell = hours * _HOUR / (exits + 1)
    ends = [*(start + spell * (np.arange(1, exits + 1) + rng.uniform(-0.15, 0.15, exits))), start + hours * _HOUR]
    episodes: list[Episode] = []
    for end in ends:
        asleep = start + min(rng.uniform(480, 1500), 0.15 * (end - start))
        woken = end - 40 - min(rng.uniform(120, 480), 0.05 * (end - start))
        episodes += [Episode(Act.ENTRY, start), *_awake(rng, start + 10, asleep)]
        while woken - asleep > 2.5 * _HOUR:
            stirs, lies_awake = asleep + rng.uniform(1, 2) * _HOUR, rng.uniform(180, 600)
            episodes += _asleep(rng, asleep, stirs, ahi) + _awake(rng, stirs, stirs + lies_awake)
            asleep = stirs + lies_awake
        episodes += _asleep(rng, asleep, woken, ahi) + _awake(rng, woken, end - 35) + _getting_up(end)
        start = end + min(rng.uniform(150, 420), 0.1 * spell)
    return _with_postures(rng, episodes)


def days(seed: int, count: int, *, ahi: float = 5) -> list[Episode]:
    """`count` days from noon: spells awake in bed by day, and a night from about 22:30."""
    rng = np.random.default_rng([seed, 4])
    episodes: list[Episode] = []
    for noon in 24 * _HOUR * np.arange(count):
        for first, last in ((0, 2.5), (3, 5.5), (6.5, 9.5), (20.5, 23.5)):
            entry, end = noon + first * _HOUR, noon + (last + rng.uniform(-0.3, 0.3)) * _HOUR
            episodes += [Episode(Act.ENTRY, entry), *_awake(rng, entry + 10, end - 35, 150), *_getting_up(end)]
        bedtime, hours = noon + rng.uniform(10, 11) * _HOUR, rng.uniform(7, 9)
        episodes += night(int(rng.integers(2**31)), start=bedtime, hours=hours, ahi=ahi, exits=int(rng.integers(3)))
    return _with_postures(rng, episodes)


def _getting_up(end: float) -> list[Episode]:
    return [Episode(Act.SITTING, end - 30, 30), Episode(Act.EXIT, end - 4)]


def _awake(rng: np.random.Generator, start: float, end: float, longest_rest: float = 70) -> list[Episode]:
    episodes = []
    while start + 10 < end:
        if rng.random() < 0.06:
            episodes.append(Episode(Act.TURN, start))
        else:
            episodes.append(Episode(Act.MOVEMENT, start, rng.uniform(2, 9), rng.uniform(0.3, 1)))
        start += rng.uniform(15, longest_rest)
    return episodes


def _asleep(rng: np.random.Generator, start: float, end: float, ahi: float) -> list[Episode]:
    """Each event has a slot to itself, so that none hides another."""
    slots = rng.permutation(np.arange(start + 60, end - 60, 70))
    events, turns = round(ahi * (end - start) / _HOUR), round(1.5 * (end - start) / _HOUR)
    episodes = [Episode(Act.SLEEP, start, end - start)]
    for slot in slots[:events]:
        if rng.random() < 2 / 3:
            episodes.append(Episode(Act.PAUSE, slot + rng.uniform(0, 10), rng.uniform(12, 26)))
        else:
            episodes.append(Episode(Act.SHALLOW, slot + rng.uniform(0, 10), rng.uniform(16, 28), rng.uniform(0.3, 0.5)))
    return episodes + [Episode(Act.TURN, slot) for slot in slots[events : events + turns]]


def _with_postures(rng: np.random.Generator, episodes: list[Episode]) -> list[Episode]:
    """In order of time, with every turn ending in a posture other than the one it began in."""
    lying, posed = 0, []
    for episode in sorted(episodes, key=lambda episode: episode.start):
        if episode.act is Act.TURN:
            lying = (lying + int(rng.integers(1, 3))) % 3
            episode = Episode(Act.TURN, episode.start, posture=_LYING[lying])
        posed.append(episode)
    return posed
