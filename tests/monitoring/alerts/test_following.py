"""Alerts follow the body, through moves, corrections and relapses."""

from datetime import timedelta

import pytest

from devices.gateways.models import Value
from devices.models import Assignment, Device
from monitoring.alerts import care, live, workflow
from monitoring.alerts.coverage import shares_of
from monitoring.alerts.models import Alert
from patients.models import Stay
from tests.support.ward import make_device, make_patient

FAST = [("hr_high", "high")]


def ago(hospital, seconds):
    return hospital.clock.now - timedelta(seconds=seconds)


def test_a_relapse_rings_again_and_the_text_follows(hospital, nurse):
    body = hospital.admit(hr=170)
    assert body.rings(90) == FAST
    workflow.acknowledge(Alert.objects.get(), nurse)
    body.ramp(138)
    assert body.rings(120) == []
    assert Alert.objects.get().detail.endswith("over the limit of 130.")
    body.ramp(200)
    assert body.rings(75) == FAST
    assert Alert.objects.get().value > 160


def test_a_back_dated_swap_leaves_the_alert_with_the_sick_body(hospital, nurse):
    sick, well = hospital.admit(hr=175), hospital.admit()
    assert sick.rings(90) == FAST
    alert, really_sick = Alert.objects.get(), well.stay.patient
    sick.stay.swap(well.stay, sick.origin + timedelta(seconds=1))
    assert (sick.alerts(patient=really_sick), well.alerts()) == ([alert], [])
    hospital.wait(90)
    assert (list(Alert.objects.all()), sick.alerts(cleared=None)) == ([alert], [alert])
    assert Alert.objects.get().evidence.data["trends"]["hr"][1][-1] > 160
    shares = shares_of(really_sick.stays.all(), sick.origin, hospital.clock.now)[really_sick.pk]
    assert shares.percent_watched > 60


def test_a_back_dated_swap_of_two_sick_bodies_exchanges_their_alerts(hospital):
    first, second = hospital.admit(hr=175), hospital.admit(hr=190)
    hospital.wait(70)
    before = {alert.bed_id: (alert.pk, alert.patient_id) for alert in Alert.objects.unresolved()}
    first.stay.swap(second.stay, ago(hospital, 69))
    for body, other in [(first, second), (second, first)]:
        assert [(a.pk, a.patient_id) for a in body.alerts()] == [(before[body.bed.pk][0], before[other.bed.pk][1])]


def test_a_swap_made_now_takes_the_alert_with_the_patient(hospital):
    sick, well = hospital.admit(hr=175), hospital.admit()
    sick.rings(90)
    patient = sick.stay.patient
    sick.stay.swap(well.stay)
    assert ([alert.patient for alert in well.alerts()], sick.alerts()) == ([patient], [])


@pytest.mark.parametrize("seconds", [0, 90])
def test_a_swap_during_an_arrest_does_not_empty_the_bed(hospital, seconds):
    dying, well = hospital.admit(), hospital.sleeper()
    dying.arrest()
    hospital.wait(50)
    dying.stay.swap(well.stay, ago(hospital, seconds))
    hospital.wait(45)
    assert dying.alerts({"no_signs_of_life"}, cleared=None, priority="high", patient=dying.stay.patient)


def test_the_wrong_patient_discharged_back_dated_and_the_right_one_admitted(hospital):
    body = hospital.sleeper()
    body.arrest()
    hospital.wait(50)
    wrong, at = body.stay.patient, ago(hospital, 94)
    body.stay.discharge(at)
    assert set(wrong.alerts.values_list("outcome", flat=True)) == {"corrected"}
    hospital.wait(30)
    right = Stay.admit(make_patient(), body.bed, at).patient
    assert (wrong.alerts.count(), right.alerts.exists()) == (0, True)
    assert body.rings(45) == [("no_signs_of_life", "high")]


def test_a_sensor_that_was_really_on_another_bed_takes_its_alert_there_and_rings_again(hospital, nurse):
    body = hospital.admit(hr=175)
    other = Stay.admit(make_patient(), hospital.bed())
    body.rings(90)
    workflow.acknowledge(Alert.objects.get(), nurse)
    Assignment.begin(body.device, other.bed, body.origin + timedelta(seconds=1))
    alert = Alert.objects.get()
    assert (alert.patient, alert.bed, alert.status, other.presence.in_bed) == (other.patient, other.bed, "open", True)


def test_a_corrected_alert_obeys_its_new_patients_settings(hospital, nurse):
    sick, well = hospital.admit(hr=175), hospital.admit()
    care.suspend(well.stay.patient, nurse, "comfort")
    sick.rings(90)
    sick.stay.swap(well.stay, sick.origin + timedelta(seconds=1))
    assert Alert.objects.get().outcome == "switched_off"


@pytest.mark.parametrize("seconds", [0, 20])
def test_a_worn_device_follows_its_wearer_and_never_speaks_for_another(hospital, seconds):
    wearer, other = hospital.admit(), hospital.admit()
    patient, oximeter = wearer.stay.patient, hospital.wear(wearer, 97)
    hospital.wait(30)
    wearer.stay.swap(other.stay, ago(hospital, seconds))
    oximeter.value = 78
    assert other.rings(40) == [("spo2_low", "high")]
    assert set(Value.objects.values_list("stay__patient", flat=True)) == {patient.pk}
    assert [alert.patient for alert in Alert.objects.all()] == [patient]


def test_a_device_fitted_after_the_time_of_a_back_dated_swap_stays_on_the_body(hospital):
    first, second = hospital.admit(), hospital.admit()
    hospital.wait(30)
    hospital.wear(first, 78)
    first.rings(40)
    first.stay.swap(second.stay, first.origin + timedelta(seconds=1))
    assert [alert.patient for alert in first.alerts({"spo2_low"})] == [first.stay.patient]


def test_values_from_before_a_move_still_ring_for_their_patient(hospital):
    body = hospital.admit()
    hospital.wait(100)
    hospital.wear(body, 78, behind=90)
    moved = body.stay.transfer(hospital.bed())
    hospital.wait(40)
    assert [(alert.kind, alert.bed) for alert in moved.patient.alerts.all()] == [("spo2_low", moved.bed)]


@pytest.mark.parametrize(("idle_minutes", "asked"), [(1, True), (25, False)])
def test_a_device_that_goes_on_sending_after_a_discharge_is_asked_about_once(stay, clock, nurse, idle_minutes, asked):
    oximeter = make_device(stay.bed, Device.WEARABLE)

    def send():
        clock.wait(seconds=10)
        value = Value.objects.create(
            device=oximeter, stay=stay.bed.stays.get(end=None), kind="spo2", value=97, time=clock.now
        )
        live.judge_values(oximeter, [value])
        return list(Alert.objects.unresolved().values_list("kind", "priority"))

    assert send() == []
    stay.discharge()
    clock.wait(minutes=idle_minutes)
    Stay.admit(make_patient(), stay.bed)
    assert send() == [("wearable_wearer", "low")] * asked
    for alert in Alert.objects.unresolved():
        workflow.resolve(alert, nurse, "no_action")
    assert send() == []


def test_a_ratio_in_senml_is_a_saturation(hospital):
    body = hospital.admit()
    hospital.wear(body, 0.78)
    assert body.rings(40) == [("spo2_low", "high")]
    assert Alert.objects.get().value == 78


@pytest.mark.parametrize(("value", "within", "priority"), [(70, 5, "medium"), (97, 70, "low")])
def test_values_that_come_too_late_to_ring_say_so(hospital, value, within, priority):
    body = hospital.admit()
    hospital.wait(185)
    oximeter = hospital.wear(body, value, behind=180)
    assert body.rings(within) == [("wearable_late", priority)]
    oximeter.behind, oximeter.value = 0, 97
    hospital.wait(10)
    assert bool(body.alerts()) == (value == 70)


def test_values_dated_in_the_future_ring_as_a_wrong_clock(hospital):
    body = hospital.admit()
    hospital.wear(body, 70).behind = -600
    assert (body.rings(55), body.rings(15)) == ([], [("wearable_silent", "medium")])
