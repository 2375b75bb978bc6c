"""What people set for a patient, and how it changes what rings."""

from datetime import date, timedelta

import pytest

from analytics.results import Event
from analytics.terms import EventKind
from monitoring.alerts import care, deadlines, moves, wards, workflow
from monitoring.alerts.board import tile_of
from monitoring.alerts.limits import BANDS
from monitoring.alerts.models import Alert, Care
from monitoring.alerts.settings import limits_of
from patients.models import Stay
from tests.monitoring.alerts.bedside import EMPTY, GAP, MEDIUM, MOVING, WEAK, ring, unresolved


def test_limits_come_from_the_age_then_the_ward_then_a_doctor_until_they_expire(bedside, patient, ward, doctor, clock):
    wards.set_limits(ward, doctor, BANDS[0], {"hr_high": 110, "rr_high": 24})
    care.override(patient, doctor, {"hr_high": 150}, "Known fast AF", clock.now + timedelta(minutes=10))
    assert (limits_of(patient).hr_high, limits_of(patient).rr_high, limits_of(patient).hr_low) == (150, 24, 40)
    bedside.show(540, hr=120)
    assert unresolved() == []
    bedside.show(120, hr=120)
    assert unresolved() == MEDIUM
    patient.birth_date = date.fromordinal(clock.now.toordinal() - 3)
    patient.save()
    assert limits_of(patient).hr_high == 210


def test_bed_alerts_are_off_until_switched_on_and_close_when_switched_off(bedside, patient, nurse):
    bedside.show(30, posture="prone")
    bedside.show(120, posture="prone")
    bedside.show(30, **EMPTY)
    assert unresolved() == []
    care.switch(patient, nurse, bed_exit=True)
    bedside.show(30)
    bedside.show(3, event=Event(EventKind.FALL, 2, 2), **EMPTY)
    assert unresolved() == [("bed_exit", "medium", "open"), ("fall", "high", "open")]
    assert [alert.kind for alert in Alert.objects.all() if alert.experimental] == ["fall"]
    care.switch(patient, nurse, bed_exit=False)
    assert Alert.objects.get(kind="bed_exit").outcome == "switched_off"


def test_a_pause_for_care_silences_and_what_still_holds_rings_when_it_lapses(bedside, patient, nurse):
    ring(bedside.stay, "rr_trend")
    care.suspend(patient, nurse, "pause", 5)
    bedside.show(240, hr=170)
    assert [(alert.kind, alert.sounding) for alert in tile_of(patient).alerts] == [("rr_trend", False)]
    bedside.show(63, hr=170)
    assert [(alert.kind, alert.sounding) for alert in tile_of(patient).alerts] == [
        ("hr_high", True),
        ("rr_trend", True),
    ]


def test_comfort_care_switches_off_rate_alerts_and_no_others(bedside, patient, nurse):
    bedside.show(30, hr=170)
    care.suspend(patient, nurse, "comfort")
    bedside.show(300, hr=170, rr=4)
    assert unresolved() == []
    bedside.show(3, event=Event(EventKind.NO_SIGNS_OF_LIFE, 1), **GAP)
    assert unresolved() == [("no_signs_of_life", "high", "open")]


def test_the_turn_timer_is_reset_by_a_posture_change_or_a_nurse(bedside, patient, nurse, clock):
    def after(hours):
        clock.wait(hours=hours)
        deadlines.check_turns()
        return [kind for kind, _, _ in unresolved()]

    care.switch(patient, nurse, turn_hours=2)
    assert (after(1.9), after(0.1)) == ([], ["turn_due"])
    bedside.show(3, event=Event(EventKind.POSTURE_CHANGE, 3, 3))
    assert tile_of(patient).next_turn == clock.now + timedelta(hours=2)
    assert (after(0), after(2)) == ([], ["turn_due"])
    workflow.resolve(Alert.objects.unresolved().get(), nurse, "treated")
    assert after(1.9) == []
    bedside.show(3, **EMPTY)
    assert after(5) == []
    bedside.show(3)
    assert (after(1.9), after(0.1)) == ([], ["turn_due"])


def test_a_discharge_closes_alerts_and_leaves_no_setting_for_the_next_admission(stay, patient, doctor, clock):
    ring(stay, priority="high")
    care.switch(patient, doctor, fall=False)
    care.suspend(patient, doctor, "off_ward")
    care.override(patient, doctor, {"hr_high": 150}, "Fast AF", clock.now + timedelta(days=1))
    stay.discharge()
    assert (Alert.objects.get().outcome, Care.objects.count()) == ("patient_left", 0)
    # As if a pass that began before the discharge had only now finished.
    ring(stay, "rr_low")
    moves.move_stranded_alerts()
    assert unresolved() == []
    Stay.admit(patient, stay.bed)
    assert (tile_of(patient).off_ward, limits_of(patient).hr_high) == (None, 130)


def show_on_time(bedside, seconds, **fields):
    for start in range(0, seconds, 15):
        bedside.show(min(15, seconds - start), **fields)


@pytest.mark.parametrize("away", [EMPTY, None])
def test_being_off_the_ward_ends_when_the_patient_is_measured_again(bedside, patient, nurse, clock, away):
    bedside.show(30)
    care.suspend(patient, nurse, "off_ward")
    for seconds, fields, marked in [(300, {}, True), (300, away, True), (30, MOVING, True), (3, {}, False)]:
        show_on_time(bedside, seconds, **fields) if fields is not None else clock.wait(seconds=seconds)
        deadlines.end_what_has_run_out()
        assert bool(tile_of(patient).off_ward) == marked


def test_being_off_the_ward_ends_for_a_patient_who_never_left(bedside, patient, nurse):
    bedside.show(30)
    care.suspend(patient, nurse, "off_ward")
    for seconds, fields, marked in [(897, {}, True), (300, WEAK, True), (3, {}, False)]:
        show_on_time(bedside, seconds, **fields)
        deadlines.end_what_has_run_out()
        assert bool(tile_of(patient).off_ward) == marked
