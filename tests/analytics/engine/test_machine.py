from dataclasses import replace

import pytest

from analytics.engine import Engine
from analytics.simulator import Act, BeatShape, Episode, Person, Simulator
from analytics.terms import State
from tests.analytics.engine.running import between, states

pytestmark = pytest.mark.slow

INFANT = Person(hr=135, rr=38, age_years=0.5, weight_kg=8, beat_shape=BeatShape.DOUBLE)
ADULT = Person(hr=77, rr=13, beat_shape=BeatShape.PULSE, beat_strength=0.33)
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


@pytest.mark.parametrize("person", [INFANT, SHARP, ADULT])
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


SLOW_PUMP = Episode(Act.PUMP, -5, value=0.65)


@pytest.mark.parametrize("turn", [[], [Episode(Act.TURN, 146)]], ids=["lying still", "after a turn"])
def test_a_slow_pump_does_not_pass_for_breaths_that_have_stopped(turn):
    output = play(replace(SHARP, hr=88, rr=17), 215, SLOW_PUMP, *turn, Episode(Act.ARREST, 150))
    assert states(output, 180) == {State.PAUSE}


def test_breaths_that_come_to_the_pace_of_a_known_pump_are_still_counted():
    output = play(replace(SHARP, hr=100, rr=17), 330, SLOW_PUMP, Episode(Act.BREATHING_RAMP, 150, 30, 39))
    assert State.PAUSE not in states(output, 20)
    assert [reading.rr for reading in between(output, 240)] == pytest.approx([39] * len(between(output, 240)), abs=4)


def test_a_pump_that_stops_leaves_no_wave_behind_to_hide_an_arrest():
    output = play(replace(SHARP, hr=88, rr=17), 215, replace(SLOW_PUMP, seconds=155), Episode(Act.CARDIAC_ARREST, 150))
    assert states(output, 180) == {State.PAUSE}


def test_an_arrest_just_before_a_pump_is_known_is_found_once_it_is():
    episodes = [Episode(Act.PUMP, 60, value=0.55), Episode(Act.ARREST, 120)]
    simulator = Simulator("piezo", Person(), episodes, seed=1, rate_hz=50)
    assert states(Engine(simulator.config()).feed(*simulator.read(0, 210)), 180) == {State.PAUSE}


@pytest.mark.parametrize("seed", [1, 2])
def test_a_ventilator_that_takes_over_at_another_pace_is_no_pump(seed):
    person = Person(hr=151, rr=70, age_years=0.3)
    ventilated = replace(person, rr=36, breath_variation=0)
    before, after = (Simulator("force", each, seed=seed, rate_hz=50) for each in (person, ventilated))
    engine = Engine(before.config())
    engine.feed(*before.read(0, 120))
    assert State.PAUSE not in states(engine.feed(*after.read(120, 270)), 120)


def test_a_paced_heart_that_a_pump_has_always_hidden_shows_no_exit():
    person = replace(ADULT, hr=85, beat_variation=0, beat_strength=0.42)
    output = play(person, 290, Episode(Act.PUMP, -5, value=2.535), Episode(Act.TURN, 204), Episode(Act.ARREST, 208))
    assert State.EMPTY not in states(output, 60)
    assert states(output, 245) == {State.PAUSE}


def test_an_infant_who_breathes_very_slowly_is_counted():
    output = play(replace(INFANT, rr=8), 120)
    assert [reading.rr for reading in between(output, 75)] == pytest.approx([8] * len(between(output, 75)), abs=1)
