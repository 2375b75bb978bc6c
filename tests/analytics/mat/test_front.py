"""Simulated mats through the real engine, and real ones where the public data has them."""

from dataclasses import replace

import numpy as np
import pytest

from analytics.config import Calibration, EngineConfig, Orientation
from analytics.engine import Engine, methods_for
from analytics.mat.storage import for_storage
from analytics.results import Output
from analytics.simulator import Act, Episode, Person
from analytics.simulator.mat import NEWBORN, MatSimulator
from analytics.terms import EventKind, Posture, Reason, Sensor, State
from tests.analytics.engine.running import between


def analyse(mat, seconds, change=lambda frames: frames, **settings):
    times, frames = mat.read(0, seconds)
    frames = change(frames)
    return Engine(replace(mat.config(), shape=frames.shape[1:], **settings)).feed(times, frames)


def events(output, *kinds):
    return [event for event in output.events if event.kind in kinds]


def assert_breathing(output, true, start, within):
    rates = [reading.rr for reading in between(output, start)]
    assert np.mean([rate is not None and abs(rate - true) <= within for rate in rates]) >= 0.8, rates


@pytest.mark.parametrize(("shape", "rate_hz"), [((12, 6), 1), ((64, 27), 1.5), ((128, 128), 2), ((32, 16), 20)])
def test_an_adult_is_seen_lying_and_breathing_on_any_grid_at_any_rate(shape, rate_hz):
    output = analyse(MatSimulator(Person(rr=14), shape=shape, rate_hz=rate_hz, snr_db=15), 75)
    assert {(r.state.in_bed, r.posture, r.hr) for r in output.readings} == {(True, Posture.SUPINE, None)}
    assert_breathing(output, 14, 42, within=2)


@pytest.mark.parametrize("rr", [25, 60, 100])
def test_a_350_g_baby_is_present_and_breathing(rr):
    baby = replace(NEWBORN, weight_kg=0.35, rr=rr, breath_variation=0.05)
    output = analyse(MatSimulator(baby, shape=(50, 50), rate_hz=10), 60)
    assert all(reading.state.in_bed for reading in output.readings)
    assert_breathing(output, rr, 27, within=5)


@pytest.mark.parametrize("method", methods_for(Sensor.MAT))
def test_every_method_finds_a_clear_rate(method):
    baby = replace(NEWBORN, breath_variation=0.03)
    assert_breathing(analyse(MatSimulator(baby, snr_db=30), 45, method=method), baby.rr, 24, within=5)


@pytest.mark.parametrize("method", ["default", "huang", "bekele"])
def test_breathing_too_weak_to_see_gives_a_reason_and_no_rate_or_pause(method):
    mat = MatSimulator(NEWBORN, [Episode(Act.TURN, 60, posture=Posture.LEFT)], breathing=np.zeros_like, snr_db=-5)
    output = analyse(mat, 130, method=method)
    assert not any(reading.rr for reading in output.readings)
    assert {reading.rr_reason for reading in between(output, 36, 57)} == {Reason.WEAK}
    assert {reading.rr_reason for reading in between(output, 105)} == {Reason.WEAK_SIDE_LYING}
    assert not events(output, EventKind.PAUSE, EventKind.NO_SIGNS_OF_LIFE)


@pytest.mark.parametrize(("person", "seconds"), [(NEWBORN, 25), (Person(), 20)], ids=["newborn", "adult"])
def test_a_pause_is_found_while_it_lasts(person, seconds):
    output = analyse(MatSimulator(person, [Episode(Act.PAUSE, 70, seconds)]), 120)
    (pause,) = events(output, EventKind.PAUSE)
    assert (pause.start, pause.end) == pytest.approx((70, 70 + seconds), abs=5)
    assert State.PAUSE in {reading.state for reading in between(output, 70, 70 + seconds)}


def test_an_arrest_stays_a_pause_although_the_pulse_is_then_the_strongest_rhythm():
    output = analyse(MatSimulator(replace(NEWBORN, hr=80), [Episode(Act.ARREST, 40)], snr_db=35), 200)
    assert {(reading.state, reading.rr) for reading in between(output, 66)} == {(State.PAUSE, None)}


@pytest.mark.parametrize("person", [NEWBORN, Person()], ids=["newborn", "adult"])
def test_noise_in_an_arrest_does_not_pass_for_small_breaths(person):
    output = analyse(MatSimulator(person, [Episode(Act.CARDIAC_ARREST, 90)], shape=(16, 12), snr_db=0), 180)
    assert between(output, 84, 90)[-1].rr
    assert {(reading.state, reading.rr) for reading in between(output, 120)} == {(State.PAUSE, None)}


def test_a_twitch_in_an_arrest_does_not_end_the_watch():
    output = analyse(MatSimulator(NEWBORN, [Episode(Act.ARREST, 70), Episode(Act.MOVEMENT, 110, 2, 0.1)]), 150)
    assert not any(reading.rr for reading in between(output, 78))
    assert State.MOVING in {reading.state for reading in between(output, 110, 116)}
    assert output.readings[-1].state == State.PAUSE


@pytest.mark.parametrize("rate_hz", [1, 2])
def test_frames_too_slow_for_an_infant_give_no_rate(rate_hz):
    output = analyse(MatSimulator(NEWBORN, rate_hz=rate_hz), 70)
    assert not any(reading.rr for reading in output.readings)
    assert output.readings[-1].rr_reason == Reason.SAMPLING_TOO_SLOW


def test_a_turn_is_a_change_of_posture_and_a_wriggle_is_not():
    script = [Episode(Act.MOVEMENT, 20, 5, 1), Episode(Act.TURN, 50, posture=Posture.RIGHT), Episode(Act.MOVEMENT, 80)]
    output = analyse(MatSimulator(None, script), 100)
    (change,) = events(output, EventKind.POSTURE_CHANGE)
    assert 50 <= change.start <= 66
    assert State.MOVING in {reading.state for reading in between(output, 20, 28)}
    assert output.readings[-1].posture == Posture.RIGHT
    assert output.readings[-1].posture_confidence > 0.8


def test_sitting_up_leaving_a_bag_behind_and_coming_back():
    script = [Episode(Act.SITTING, 20, 24), Episode(Act.EXIT, 40), Episode(Act.BAG, 43), Episode(Act.ENTRY, 90)]
    output = analyse(MatSimulator(None, script), 110)
    assert {reading.state for reading in between(output, 30, 39)} == {State.SITTING}
    assert {(reading.state, reading.posture) for reading in between(output, 49, 90)} == {(State.EMPTY, None)}
    assert [event.kind for event in events(output, EventKind.EXIT, EventKind.ENTRY)][-2:] == ["exit", "entry"]


@pytest.mark.parametrize(("person", "script"), [(Person(), [Episode(Act.BAG, 10)]), (NEWBORN, [])], ids=["bag", "cot"])
def test_a_mat_with_nobody_on_it_is_empty(person, script):
    output = analyse(MatSimulator(person, script, occupied=False), 90)
    assert {(reading.state, reading.rr) for reading in between(output, 6)} == {(State.EMPTY, None)}


def test_a_baby_lifted_from_its_bedding_is_gone():
    bedding = np.pad(np.full((16, 16), 12, np.uint16), 4)
    output = analyse(MatSimulator(NEWBORN, [Episode(Act.EXIT, 30, 1)]), 70, lambda frames: frames + bedding)
    assert {reading.state for reading in between(output, 40)} == {State.EMPTY}


def test_a_tare_removes_a_resting_pattern():
    mattress = np.pad(np.full((40, 12), 200, np.uint16), ((4, 4), (6, 6)))
    tare = Calibration(tuple(mattress.ravel().tolist()))
    output = analyse(MatSimulator(occupied=False), 20, lambda frames: frames + mattress, calibration=tare)
    assert output.readings[-1].state == State.EMPTY


def test_a_mat_of_switches_feels_a_body():
    output = analyse(MatSimulator(rate_hz=1), 10, lambda frames: (frames > 250).astype(np.uint8))
    assert all(reading.state.in_bed for reading in output.readings)


def test_a_frozen_mat_is_a_fault():
    output = analyse(MatSimulator(rate_hz=1), 140, lambda frames: np.broadcast_to(frames[0], frames.shape))
    assert (output.readings[-1].state, output.readings[-1].rr_reason) == (State.UNKNOWN, Reason.STUCK)


def test_the_orientation_setting_undoes_a_turned_and_mirrored_mat():
    mat = MatSimulator(None, [Episode(Act.TURN, 3, posture=Posture.LEFT)])
    turned = analyse(mat, 30, lambda frames: frames.transpose(0, 2, 1), orientation=Orientation("left", mirrored=True))
    assert turned == analyse(mat, 30)
    assert turned.readings[-1].posture == Posture.LEFT


def test_stored_frames_can_be_analysed_again():
    mat = MatSimulator(NEWBORN, shape=(100, 100), rate_hz=18, snr_db=0)
    frames, rate_hz = for_storage(mat.read(0, 45)[1], mat.rate_hz)
    config = replace(mat.config(), shape=frames.shape[1:], rate_hz=rate_hz)
    assert_breathing(Engine(config).feed(np.arange(len(frames)) / rate_hz, frames), NEWBORN.rr, 24, within=5)


@pytest.mark.parametrize("method", ["default", "huang", "bekele"])
def test_any_cutting_with_snapshots_gives_the_same_output(method):
    mat = MatSimulator(NEWBORN, [Episode(Act.TURN, 25)], shape=(50, 46), rate_hz=12)
    times, frames = (np.delete(part, slice(100, 130), axis=0) for part in mat.read(0, 55))
    cuts = np.sort(np.random.default_rng(0).integers(len(times), size=15))
    engine, output = Engine(mat.config(method=method)), Output()
    for piece in zip(np.split(times, cuts), np.split(frames, cuts), strict=True):
        output.extend(engine.feed(*piece))
        engine = Engine.restore(engine.snapshot())
    assert output == Engine(mat.config(method=method)).feed(times, frames)
    assert any(reading.rr for reading in output.readings)


@pytest.mark.parametrize("method", ["default", "huang", "bekele-ratio"])
@pytest.mark.parametrize(
    "values", [[0], [0, 0, 0, 0, 0, 1], [-5, 1e-30, 1e11], [np.nan, np.inf, 1e300, 1, 2, 3, 4]], ids=str
)
def test_garbage_gives_no_rate_and_no_error(method, values):
    frames = np.random.default_rng(0).choice(values, (200, 12, 6))
    engine = Engine(EngineConfig(sensor=Sensor.MAT, rate_hz=4, shape=(12, 6), method=method))
    assert not any(reading.rr for reading in engine.feed(np.arange(200) / 4, frames).readings)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"shape": (64,)}, "rows and columns"),
        ({"shape": (300, 300)}, "rows and columns"),
        ({"rate_hz": 0.1}, "frames a second"),
        ({"orientation": Orientation("north")}, "head end"),
        ({"calibration": Calibration((1, 2))}, "tare"),
    ],
)
def test_a_mat_that_cannot_be_served_is_refused_with_the_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Engine(replace(MatSimulator().config(), **settings))


@pytest.mark.parametrize("side", ["over", "under"])
def test_real_mats_are_empty_and_then_occupied(shared, side):
    with np.load(shared / "recordings" / "tables" / f"popu-{side}.npz") as file:
        frames = np.concatenate([file["frames"][:10], file["frames"][-30:]])
    output = Engine(EngineConfig(sensor=Sensor.MAT, rate_hz=1, shape=frames.shape[1:])).feed(np.arange(40), frames)
    assert {reading.state for reading in between(output, 6, 9)} == {State.EMPTY}
    assert all(reading.state.in_bed for reading in between(output, 15))


def test_a_real_recording_has_its_postures_and_no_pause(shared):
    with np.load(shared / "recordings" / "mat" / "pmd-05.npz") as file:
        frames = file["frames"][:480]
    output = Engine(EngineConfig(sensor=Sensor.MAT, rate_hz=1, shape=(64, 32))).feed(np.arange(480), frames)
    assert all(reading.state.in_bed for reading in output.readings)
    assert "".join(reading.posture[0] for reading in output.readings if reading.t % 60 == 30) == "srlrrlls"
    assert len(events(output, EventKind.POSTURE_CHANGE)) == 5
    assert not events(output, EventKind.PAUSE, EventKind.NO_SIGNS_OF_LIFE)
