from dataclasses import replace

import pytest

from analytics.engine import Engine
from analytics.simulator import Act, BeatShape, Episode, Person, Simulator
from analytics.terms import State
from tests.analytics.engine.running import between, states

pytestmark = pytest.mark.slow

INFANT = Person(hr=135, rr=38, age_years=0.5, weight_kg=8, beat_shape=BeatShape.DOUBLE)
ADULT = Person(hr=77, rr=13, beat_shape=BeatShape.PULSE, beat_strength=0.33)
# A pump can hide the smooth beat above altogether, which docs/engine.md gives as a limit.
SHARP = replace(ADULT, beat_shape=BeatShape.IJK)


def play(person, seconds, *episodes):
    simulator = Simulator("piezo", person, episodes, seed=2, rate_hz=50, noise=0.02)
    return Engine(simulator.config(tared=False)).feed(*simulator.read(0, seconds))


@pytest.mark.parametrize("person", [INFANT, SHARP])
def test_an_exit_beside_a_pump_is_seen(person):
    output = play(person, 150, Episode(Act.PUMP, 20, value=1.71), Episode(Act.SITTING, 72, 30), Episode(Act.EXIT, 98))
    assert State.EMPTY not in states(output, 20, 98)
    assert states(output, 130) == {State.EMPTY}


@pytest.mark.parametrize("person", [INFANT, ADULT])
def test_a_turn_beside_a_pump_is_no_exit(person):
    output = play(person, 150, Episode(Act.PUMP, 20, value=1.71), Episode(Act.TURN, 60), Episode(Act.TURN, 100))
    assert states(output, 20).isdisjoint({State.EMPTY, State.PAUSE})


@pytest.mark.parametrize("person", [INFANT, SHARP])
def test_a_patient_who_turns_and_stops_breathing_beside_a_pump_has_not_left(person):
    output = play(person, 110, Episode(Act.PUMP, 20, value=1.71), Episode(Act.TURN, 60), Episode(Act.PAUSE, 64, 60))
    assert State.EMPTY not in states(output, 20)
    assert states(output, 105) == {State.PAUSE}


@pytest.mark.parametrize("shape", list(BeatShape))
def test_a_paced_patient_who_turns_and_stops_breathing_has_not_left(shape):
    person = replace(ADULT, hr=70, beat_variation=0, beat_shape=shape)
    output = play(person, 110, Episode(Act.TURN, 60), Episode(Act.PAUSE, 64, 60))
    assert State.EMPTY not in states(output, 20)
    assert states(output, 100) == {State.PAUSE}


def test_a_pump_that_is_louder_than_the_heart_is_notched():
    output = play(replace(ADULT, hr=88), 140, Episode(Act.PUMP, -5, value=2.1))
    assert [reading.hr for reading in between(output, 120)] == pytest.approx([88] * len(between(output, 120)), rel=0.06)
