"""Each row of the rule that nobody goes unwatched, from samples to alerts."""

from datetime import date, timedelta

import pytest

from analytics.simulator import Act
from devices.models import Assignment, Device
from monitoring.alerts import care, workflow
from monitoring.alerts.board import tile_of
from monitoring.alerts.coverage import shares_of
from monitoring.alerts.models import Alert, Lapse
from monitoring.models import Reading, Snapshot
from patients.models import Stay
from tests.monitoring.alerts.bedside import unresolved
from tests.support.hospital import ARREST, Body
from tests.support.ward import api_as, make_device, make_patient

LIFELESS, SILENT, POOR = [("no_signs_of_life", "high")], [("device_silent", "medium")], [("poor_signal", "medium")]


def test_an_arrest_rings_and_the_quiet_sleeper_beside_it_does_not(hospital):
    dying, quiet = hospital.admit(), hospital.sleeper()
    dying.arrest()
    assert {kind for kind, _ in dying.rings(45)} <= ARREST
    hospital.wait(200)
    assert (LIFELESS[0] in dying.ringing(), quiet.alerts()) == (True, [])
    assert {alert.kind for alert in dying.alerts()} <= ARREST


@pytest.mark.parametrize(("gap", "rate"), [(25, 50), (5, 100)])
def test_an_arrest_while_the_sensor_reboots_rings_high(hospital, gap, rate):
    body = hospital.sleeper()
    body.on = False
    body.arrest()
    hospital.wait(gap)
    body.reboot()
    body.on, body.rate = True, rate
    assert body.rings(45) == LIFELESS


@pytest.mark.parametrize(("mishap", "rings"), [("arrest", LIFELESS), ("nothing", [])])
def test_a_new_engine_that_finds_no_breathing_on_a_mat_rings_high(hospital, mishap, rings):
    body = hospital.admit(sensor="mat", shape=(16, 12))
    hospital.wait(70)
    body.on = False
    if mishap == "arrest":
        body.arrest()
    hospital.wait(20)
    body.reboot()
    body.on, body.rate = True, 3
    assert body.rings(45) == rings


def test_an_arrest_while_the_sensor_is_replaced_rings_high(hospital):
    body = hospital.sleeper()
    body.arrest()
    body.device.retire()
    body.device = make_device(body.bed, "piezo", hospital.clock.now)
    body.reboot()
    assert body.rings(45) == LIFELESS


def test_an_arrest_while_the_engine_is_lost_rings_high(hospital):
    body = hospital.sleeper()
    body.arrest()
    Snapshot.objects.update(data=b"from another release")
    hospital.restart_worker()
    assert body.rings(45) == LIFELESS


def test_no_life_after_a_long_gap_rings_medium(hospital, nurse):
    body = hospital.sleeper()
    body.on = False
    body.arrest()
    hospital.wait(310)
    workflow.acknowledge(Alert.objects.get(), nurse)
    body.on = True
    assert body.rings(45) == [("no_signs_of_life", "medium")]


def test_a_reboot_under_a_living_patient_rings_nothing(hospital):
    body = hospital.sleeper()
    body.on = False
    hospital.wait(40)
    body.reboot()
    body.on, body.rate = True, 100
    hospital.wait(90)
    assert not Alert.objects.exists()
    assert tile_of(body.stay.patient).lapse is None


def test_a_corrected_birth_date_neither_ends_an_arrest_nor_rings_it_again(hospital, nurse):
    body = hospital.sleeper()
    body.arrest()
    hospital.wait(50)
    (alarm,) = body.alerts({"no_signs_of_life"})
    workflow.acknowledge(alarm, nurse)
    patient = body.stay.patient
    patient.birth_date = date(1951, 3, 4)
    patient.save()
    hospital.wait(80)
    assert body.alerts({"no_signs_of_life"}, cleared=None, status="acknowledged") == [alarm]
    assert not Reading.objects.filter(state="empty").exists()


def test_a_rate_that_wobbles_is_one_stream(hospital):
    body = hospital.admit(hr=175)
    body.wobble = 0.01
    assert body.rings(90) == [("hr_high", "high")]
    assert not body.device.contact.last_refused


@pytest.mark.parametrize(
    ("mishap", "rung", "why"),
    [
        (lambda body: setattr(body, "on", False), SILENT, "sensor silent"),
        (lambda body: Device.objects.get().issue_token(), SILENT, "sensor silent"),
        (lambda body: setattr(body, "gain", 0), POOR, "flat signal"),
        (lambda body: body.device.retire(), [("no_device", "medium")], "sensor taken off"),
        (
            lambda body: Assignment.begin(body.device, body.hospital.bed()),
            [("no_device", "medium")],
            "sensor taken off",
        ),
    ],
)
def test_a_sensor_that_stops_or_goes_rings_within_a_minute(hospital, nurse, mishap, rung, why):
    body = hospital.sleeper()
    began = hospital.clock.now
    mishap(body)
    assert (body.rings(40), body.rings(20)) == ([], rung)
    lapse = tile_of(body.stay.patient).lapse
    assert (lapse.why, began - lapse.since <= timedelta(seconds=3)) == (why, True)
    assert api_as(nurse).get(f"/api/v1/beds/{body.bed.uuid}/").json()["unwatched_cause"] == lapse.cause


def test_a_silence_ends_only_when_the_patient_is_watched_again(hospital):
    body = hospital.sleeper()
    body.on = False
    hospital.clock.wait(seconds=690)
    hospital.wait(10)
    body.on = True
    hospital.wait(5)
    assert body.ringing() == SILENT
    hospital.wait(60)
    assert (body.alerts(), Alert.objects.count(), tile_of(body.stay.patient).lapse) == ([], 1, None)


@pytest.mark.parametrize(
    ("fault", "rung"),
    [
        ({"keep": 0.7}, POOR),
        ({"loss": 0.6}, POOR),
        ({"skew": 3600}, [("clock_wrong", "medium")]),
    ],
)
def test_samples_that_give_nothing_ring_within_three_minutes(hospital, fault, rung):
    body = hospital.sleeper()
    vars(body).update(fault)
    assert (body.rings(75), body.rings(105)) == ([], rung)


@pytest.mark.parametrize(("fault", "rung"), [({"keep": 0.7}, POOR), ({"skew": -25}, [("clock_wrong", "medium")])])
def test_a_sensor_that_never_gave_anything_rings_within_three_minutes(hospital, fault, rung):
    body = hospital.admit(hr=175)
    vars(body).update(fault)
    hospital.wait(175)
    assert rung[0] in body.ringing()


def test_an_engine_that_keeps_restarting_rings_within_three_minutes(hospital):
    body = hospital.sleeper()
    for turn in range(18):
        body.rate = (100, 50)[turn % 2]
        hospital.wait(10)
    assert body.ringing() == POOR


def test_a_signal_that_cannot_be_analysed_rings_for_its_bed(hospital):
    body = hospital.sleeper()
    Device.objects.update(method="no-such-method")
    assert body.rings(120) == [("analysis_behind", "medium")]


def test_a_new_cause_rings_after_the_first_was_acknowledged(hospital, nurse):
    body = hospital.sleeper()
    body.keep = 0.7
    assert body.rings(180) == POOR
    workflow.acknowledge(Alert.objects.get(), nurse)
    body.on = False
    assert body.rings(60) == SILENT
    assert len(body.alerts()) == 1


def test_a_patient_who_is_never_seen_in_the_bed_rings_softly_until_they_are(hospital):
    body = hospital.admit(occupied=False)
    assert (body.rings(280), body.rings(20)) == ([], [("not_seen", "low")])
    body.act(Act.ENTRY)
    hospital.wait(45)
    assert body.alerts() == []


def test_a_wearable_is_no_sensor(hospital):
    body = hospital.admit()
    Assignment.objects.all().delete()
    hospital.wear(body, 97)
    hospital.clock.wait(seconds=275)
    assert (body.rings(10), body.rings(15)) == ([], [("no_device", "low")])


def test_a_patient_who_was_seen_to_get_up_is_not_unwatched_until_the_sensor_stops(hospital):
    body = hospital.sleeper()
    body.act(Act.EXIT)
    hospital.wait(60)
    hospital.restart_worker()
    Snapshot.objects.all().delete()
    hospital.wait(100)
    assert (Alert.objects.count(), body.stay.presence.in_bed, Lapse.objects.count()) == (0, False, 0)
    body.on = False
    assert body.rings(60) == SILENT


def test_sensors_that_stop_together_ring_once_and_not_again_as_they_come_back(hospital, nurse):
    *together, alone = [hospital.admit() for _ in range(4)]
    hospital.wait(45)
    for body in together:
        body.on = False
        hospital.wait(5)
    hospital.wait(45)
    assert unresolved() == [("devices_silent", "high", "open")]
    assert f"Beds {', '.join(body.bed.name for body in together)} are" in Alert.objects.get().detail
    workflow.acknowledge(Alert.objects.get(), nurse)
    alone.on = False
    assert alone.rings(60) == SILENT
    hospital.clock.wait(minutes=15)
    hospital.wait(5)
    for body in together:
        body.on = True
    hospital.wait(60)
    assert [(alert.kind, bool(alert.cleared)) for alert in Alert.objects.all()] == [
        ("device_silent", False),
        ("devices_silent", True),
    ]


def test_a_dead_worker_rings_once_for_the_ward_with_no_broker(hospital):
    body, _ = hospital.admit(), hospital.sleeper()
    hospital.analysing = False
    hospital.wait(25)
    assert unresolved() == []
    hospital.wait(175)
    assert (unresolved(), Alert.objects.get().patient) == ([("analysis_behind", "high", "open")], None)
    assert tile_of(body.stay.patient).lapse.why == "data not analysed"
    hospital.analysing = True
    hospital.wait(30)
    assert Alert.objects.get().cleared


def test_a_second_sensor_neither_rings_nor_stands_in_for_the_first(hospital):
    body, device = hospital.sleeper(), make_device(kind="piezo")
    Assignment.begin(device, body.bed, primary=False)
    hospital.bodies.append(Body(hospital, body.bed, device, hr=175))
    hospital.wait(90)
    assert (body.alerts(), Reading.objects.filter(hr__gt=160).exists()) == ([], True)
    body.on = False
    assert body.rings(60) == SILENT


def test_being_off_the_ward_ends_when_the_bed_comes_back_with_the_patient(hospital, nurse):
    body = hospital.sleeper()
    care.suspend(body.stay.patient, nurse, "off_ward", 240)
    hospital.wait(60)
    body.on = False
    hospital.wait(120)
    assert (tile_of(body.stay.patient).off_ward is not None, Alert.objects.count()) == (True, 0)
    body.reboot()
    body.on = True
    hospital.wait(45)
    body.arrest()
    assert {kind for kind, _ in body.rings(45)} & ARREST


def test_a_silence_that_outlasts_a_suspension_rings_when_it_ends(hospital, nurse):
    body = hospital.sleeper()
    care.suspend(body.stay.patient, nurse, "pause", 2)
    body.on = False
    assert (body.rings(115), body.rings(10)) == ([], SILENT)


def test_the_share_of_time_watched(hospital, nurse):
    body = hospital.sleeper()
    start, patient = hospital.clock.now, body.stay.patient
    hospital.wait(100)
    body.on = False
    hospital.wait(115)
    care.suspend(patient, nurse, "pause", 1)
    care.suspend(patient, nurse, "off_ward", 1)
    hospital.wait(60)
    shares = shares_of(Stay.objects.all(), start, hospital.clock.now)[patient.pk]
    assert (shares.watched, shares.unwatched, shares.suspended) == pytest.approx((115, 100, 60), abs=3)
    assert (shares.percent_watched, shares.total) == (pytest.approx(53, abs=1), 275)


def test_samples_that_come_late_have_watched_nobody(hospital):
    body = hospital.sleeper()
    start = hospital.clock.now
    hospital.clock.wait(seconds=200)
    hospital.wait(10)
    (shares,) = shares_of(Stay.objects.all(), start, hospital.clock.now).values()
    assert Reading.objects.filter(time__gt=start, hr__isnull=False).count() > 60
    assert shares.unwatched == pytest.approx(190, abs=5)
    assert body.alerts() == []


def test_a_bed_with_no_patient_rings_for_nothing(hospital):
    body = hospital.sleeper()
    body.stay.discharge()
    body.on = False
    hospital.wait(70)
    Stay.admit(make_patient(), body.bed)
    hospital.clock.wait(seconds=275)
    assert (body.rings(10), body.rings(15)) == ([], [("device_silent", "low")])
    assert Alert.objects.count() == 1
