"""The rules alone, with no database."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.results import Event
from analytics.terms import EventKind, Posture, Reason, State
from monitoring.alerts.kinds import Kind
from monitoring.alerts.limits import BANDS, FIELDS, band_of
from monitoring.alerts.rules import BED_RULES, judge
from monitoring.alerts.rules.base import Measurement, RuleSettings, with_events
from tests.monitoring.alerts.bedside import EMPTY, GAP, MOVING, PAUSE, WEAK, readings

WELL = {}


def measurements_of(parts, events=()):
    found = []
    for seconds, fields in parts:
        found += readings(found[-1].t if found else 0, seconds, **fields)
    return with_events([Measurement.of(reading.t, reading) for reading in found], events)


def story(kind, *parts, events=(), age=40, off=()):
    """The times at which the kind's priority changed, where None is its end."""
    memories, changes, last = {}, [], None
    settings = RuleSettings(band_of(age).limits, frozenset(off), out_of_bed_seconds=300)
    for measurement in measurements_of(parts, events):
        for _, condition in judge({kind: BED_RULES[kind]}, memories, [measurement], settings):
            if (priority := condition and condition.priority) != last:
                changes.append((measurement.t, last := priority))
    return changes


@pytest.mark.parametrize(
    ("kind", "vital", "limit", "beyond", "delay", "priority"),
    [
        (Kind.HR_HIGH, "hr", 130, 131, 90, "medium"),
        (Kind.HR_HIGH, "hr", 160, 161, 21, "high"),
        (Kind.HR_LOW, "hr", 40, 39, 90, "medium"),
        (Kind.HR_LOW, "hr", 35, 34, 21, "high"),
        (Kind.RR_HIGH, "rr", 28, 29, 180, "medium"),
        (Kind.RR_HIGH, "rr", 40, 41, 30, "high"),
        (Kind.RR_LOW, "rr", 8, 7, 180, "medium"),
        (Kind.RR_LOW, "rr", 5, 4, 30, "high"),
    ],
)
def test_each_adult_limit_rings_after_its_delay(kind, vital, limit, beyond, delay, priority):
    assert story(kind, (600, {vital: beyond})) == [(3 + delay, priority)]
    assert priority not in dict(story(kind, (600, {vital: limit}))).values()
    assert story(kind, (delay, {vital: beyond}), (600, WELL)) == []


def test_a_rate_that_hovers_about_the_limit_is_one_condition():
    hovering = [(30, {"hr": 134}), (15, {"hr": 128})] * 40
    assert [priority for _, priority in story(Kind.HR_HIGH, *hovering)] == ["medium"]


def test_it_ends_only_after_two_unbroken_minutes_well_inside():
    parts = [(120, {"hr": 140}), (600, {"hr": 126}), (117, {"hr": 125}), (3, {"hr": 126}), (150, {"hr": 125})]
    assert story(Kind.HR_HIGH, *parts) == [(93, "medium"), (960, None)]


@pytest.mark.parametrize("gap", [GAP, MOVING, WEAK])
def test_gaps_do_not_reset_the_delay(gap):
    assert story(Kind.HR_HIGH, *[(9, {"hr": 145}), (21, gap)] * 10) == [(129, "medium")]


def test_stray_readings_far_apart_do_not_ring():
    assert story(Kind.HR_HIGH, *[(6, {"hr": 170}), (60, MOVING), (30, WELL)] * 30) == []
    assert story(Kind.HR_HIGH, *[(9, {"hr": 170}), (1500, GAP)] * 3) == []


@pytest.mark.parametrize("lost", [GAP, MOVING, WEAK, EMPTY])
def test_losing_the_signal_ends_nothing(lost):
    assert story(Kind.HR_HIGH, (120, {"hr": 140}), (3, WELL), (3600, lost), (60, WELL)) == [(93, "medium")]


def test_an_infant_has_an_infants_limits():
    infant = {"hr": 150, "rr": 45}
    assert story(Kind.HR_HIGH, (600, infant), age=0.01) == story(Kind.RR_HIGH, (600, infant), age=0.01) == []
    assert story(Kind.HR_LOW, (600, {"hr": 75}), age=0.01) == [(93, "medium")]


@pytest.mark.parametrize(
    ("age", "heart", "breathing"),
    [
        (0, (90, 205), (30, 60)),
        (0.5, (90, 190), (30, 53)),
        (1, (80, 140), (22, 37)),
        (3, (65, 120), (20, 28)),
        (6, (58, 118), (18, 25)),
        (12, (50, 100), (12, 20)),
    ],
)
def test_childrens_limits_lie_outside_the_normal_ranges(age, heart, breathing):
    limits = band_of(age).limits
    assert limits.hr_low < heart[0] < heart[1] < limits.hr_high
    assert limits.rr_low < breathing[0] < breathing[1] < limits.rr_high


def test_every_default_could_be_typed_into_the_form():
    for band in BANDS:
        assert band.limits.contradictions() == []
        assert all(field.least <= getattr(band.limits, name) <= field.most for name, field in FIELDS.items())


@pytest.mark.parametrize(("age", "limit"), [(40, 30), (0.1, 20)])
def test_a_pause_rings_while_it_lasts_and_a_short_one_does_not(age, limit):
    def pause(seconds):
        parts = [(69, WELL), (seconds - 9, PAUSE), (30, WELL)]
        return story(Kind.BREATHING_PAUSE, *parts, events=[Event(EventKind.PAUSE, 60, 61 + seconds)], age=age)

    (rang, priority), ended = pause(60)
    assert (priority, ended) == ("high", (123, None))
    assert limit - 3 < rang - 60 <= limit
    assert pause(limit // 3 * 3 - 3) == []


def test_a_pause_outlasts_the_signal():
    parts = [(45, PAUSE), (60, GAP), (60, WEAK), (9, WELL)]
    assert story(Kind.BREATHING_PAUSE, *parts, events=[Event(EventKind.PAUSE, -9, 46)]) == [(21, "high"), (168, None)]


def test_faded_signs_of_life_end_only_with_a_sign_of_life():
    parts = [(60, WEAK), (60, GAP), (60, WEAK), (9, MOVING)]
    events = [Event(EventKind.NO_SIGNS_OF_LIFE, 30, 61)]
    assert story(Kind.NO_SIGNS_OF_LIFE, *parts, events=events) == [(30, "high"), (183, None)]


def test_faded_signs_of_life_ring_alone_until_a_pulse_returns_without_breathing():
    parts, events = [(900, WEAK | PAUSE), (9, PAUSE)], [Event(EventKind.NO_SIGNS_OF_LIFE, 0, 901)]
    assert story(Kind.POOR_SIGNAL, *parts, events=events) == []
    assert story(Kind.BREATHING_PAUSE, *parts, events=events) == [(903, "high")]


def test_an_exit_rings_at_once_and_ends_on_return():
    assert story(Kind.BED_EXIT, (30, WELL), (60, EMPTY), (30, WELL)) == [(33, "medium"), (105, None)]


def test_missing_data_is_not_an_exit():
    assert story(Kind.BED_EXIT, (30, WELL), (600, GAP), (30, WELL)) == []
    assert story(Kind.BED_EXIT, (600, EMPTY)) == []


def test_time_out_of_bed_starts_afresh_with_each_trip():
    assert story(Kind.OUT_OF_BED, (270, EMPTY), (9, WELL), (270, EMPTY)) == []
    assert story(Kind.OUT_OF_BED, (30, WELL), (330, EMPTY), (30, WELL)) == [(333, "medium"), (375, None)]


def test_sitting_up_gives_way_to_the_exit_alert_only_if_that_is_on():
    parts = [(30, WELL), (30, MOVING | {"state": State.SITTING}), (60, EMPTY)]
    assert story(Kind.SITTING_UP, *parts) == [(33, "medium"), (63, None)]
    assert story(Kind.SITTING_UP, *parts, off=[Kind.BED_EXIT]) == [(33, "medium")]


def test_a_fall_rings_high_only_if_the_bed_empties():
    events = [Event(EventKind.FALL, 31, 31)]
    assert story(Kind.FALL, (30, WELL), (90, EMPTY), (9, WELL), events=events) == [(33, "high"), (123, None)]
    assert story(Kind.FALL, (30, WELL), (9, MOVING), (90, EMPTY), events=events) == [(42, "high")]
    assert story(Kind.FALL, (120, WELL), (90, EMPTY), events=events) == []


def test_lying_prone_must_last_a_minute():
    prone, supine = {"posture": Posture.PRONE}, {"posture": Posture.SUPINE}
    assert story(Kind.PRONE, (30, prone), (60, supine), (90, prone), (60, supine)) == [(153, "medium"), (210, None)]


def test_restlessness_is_more_than_being_awake():
    assert story(Kind.RESTLESS, *[(9, MOVING), (36, WELL)] * 80) == []
    assert [level for _, level in story(Kind.RESTLESS, *[(21, MOVING), (9, WELL)] * 30, (1200, WELL))] == ["low", None]


def test_a_missing_rate_ends_when_it_is_read_again_or_the_bed_empties():
    no_breathing = (3900, {"rr": None, "rr_reason": Reason.WEAK})
    assert story(Kind.POOR_SIGNAL, no_breathing, (90, WELL)) == [(3603, "low"), (3960, None)]
    assert story(Kind.POOR_SIGNAL, no_breathing, (90, WEAK), (3, EMPTY)) == [(3603, "low"), (3993, None)]
    assert story(Kind.POOR_SIGNAL, (3900, WEAK), (900, MOVING), (900, GAP)) == []


def test_a_pulse_that_stays_irregular_for_ten_minutes_rings_once():
    irregular, regular = {"rhythm": "irregular"}, {"rhythm": "regular"}
    assert story(Kind.IRREGULAR_PULSE, (570, irregular), (900, regular), (570, irregular)) == []
    paroxysms = [(660, irregular), (3600, regular), (660, irregular), (22000, regular)]
    assert story(Kind.IRREGULAR_PULSE, *paroxysms) == [(603, "medium"), (26520, None)]
    assert story(Kind.IRREGULAR_PULSE, (240, irregular), (300, MOVING), (120, irregular)) == [(603, "medium")]
    assert story(Kind.IRREGULAR_PULSE, (900, WELL)) == []


@pytest.mark.parametrize(
    ("age", "hr", "rr", "pause", "poor_signal"),
    [
        (16, (35, 40, 130, 160), (5, 8, 28, 40), 30, 600),
        (12, (38, 45, 130, 160), (6, 9, 30, 40), 30, 600),
        (6, (42, 50, 140, 170), (7, 12, 35, 45), 20, 600),
        (3, (50, 58, 150, 180), (9, 14, 40, 50), 20, 600),
        (1, (55, 70, 170, 200), (10, 16, 48, 60), 20, 600),
        (28 / 366, (60, 80, 200, 220), (12, 20, 62, 80), 20, 180),
        (0, (70, 85, 210, 230), (15, 25, 70, 90), 20, 180),
    ],
)
def test_each_age_rings_just_beyond_its_documented_limits(age, hr, rr, pause, poor_signal):
    def rung(kind, **fields):
        return [priority for _, priority in story(kind, (240, fields), age=age)][-1:]

    for vital, (very_low, low, high, very_high) in {"hr": hr, "rr": rr}.items():
        for kind, limit, extreme, way in [(f"{vital}_low", low, very_low, -1), (f"{vital}_high", high, very_high, 1)]:
            values = (limit, limit + way, extreme, extreme + way)
            assert [rung(Kind(kind), **{vital: value}) for value in values] == [[], ["medium"], ["medium"], ["high"]]
    assert (band_of(age).limits.pause_seconds, band_of(age).limits.poor_signal_seconds) == (pause, poor_signal)
    assert age == 0 or band_of(age - 0.001) != band_of(age)


def test_losing_one_rate_is_told_later_and_softly_unless_the_sensor_never_had_it():
    assert story(Kind.POOR_SIGNAL, (3900, {"hr": None, "hr_reason": Reason.WEAK})) == [(3603, "low")]
    assert story(Kind.POOR_SIGNAL, (3900, {"hr": None, "hr_reason": Reason.NOT_MEASURED})) == []


_FIELDS = [WELL, GAP, EMPTY, MOVING, WEAK, PAUSE, {"hr": 128}, {"hr": 140}, {"hr": 170, "rr": 4}, {"rr": 30}]


@given(
    st.lists(st.tuples(st.sampled_from([3, 12, 45, 150]), st.sampled_from(_FIELDS)), max_size=12), st.integers(1, 50)
)
def test_any_cutting_with_a_restart_at_each_cut_gives_the_same_alerts(parts, size):
    measurements, settings = measurements_of(parts), RuleSettings(band_of(40).limits, out_of_bed_seconds=60)

    def run(size):
        memories, changes = {}, {kind: [None] for kind in BED_RULES}
        for first in range(0, len(measurements), size):
            for kind, condition in judge(BED_RULES, memories, measurements[first : first + size], settings):
                if (priority := condition and condition.priority) != changes[kind][-1]:
                    changes[kind].append(priority)
            memories = json.loads(json.dumps(memories))
        return memories, changes

    assert run(size) == run(1000)


def test_readings_just_inside_the_limit_take_a_little_off_the_delay():
    assert story(Kind.HR_HIGH, (30, {"hr": 140}), (120, {"hr": 128}), (120, {"hr": 140})) == [(243, "medium")]
    assert story(Kind.HR_HIGH, (60, {"hr": 140}), (60, {"hr": 128}), (120, {"hr": 140})) == [(135, "medium")]


ON_MAT = {"hr": None, "hr_reason": Reason.NOT_MEASURED, "posture": Posture.SUPINE}
UNSEEN = ON_MAT | {"rr": None, "rr_reason": Reason.WEAK}


@pytest.mark.parametrize(
    ("parts", "changes"),
    [
        ([(30, ON_MAT), (9, GAP), (60, UNSEEN), (3, ON_MAT)], [(81, "high"), (102, None)]),
        ([(30, ON_MAT), (9, GAP), (39, UNSEEN), (3, ON_MAT), (90, UNSEEN)], []),
        ([(27, ON_MAT), (9, GAP), (90, UNSEEN)], []),
        ([(30, ON_MAT), (90, UNSEEN)], []),
        ([(30, ON_MAT), (9, GAP), (3, MOVING), (90, UNSEEN)], []),
        ([(30, ON_MAT), (9, GAP), (90, UNSEEN | {"posture": Posture.LEFT})], []),
    ],
    ids=["lost", "found in time", "never steady", "no gap", "moved", "turned in the gap"],
)
def test_steady_breathing_on_a_mat_must_be_found_again_after_a_gap(parts, changes):
    assert story(Kind.NO_SIGNS_OF_LIFE, *parts) == changes
