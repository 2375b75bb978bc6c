import json
from datetime import timedelta

import numpy as np
import pytest
from django.db import transaction

from devices.gateways.values import store_pack
from devices.packets import Packet
from devices.times import to_us
from monitoring.alerts import care, equipment, workflow
from monitoring.alerts.kinds import Kind
from monitoring.alerts.models import Alert, Lapse
from monitoring.outbox import holding
from monitoring.outbox.models import Message
from monitoring.staleness import STALE_SECONDS
from patients.models import Bed, Stay
from tests.monitoring.alerts.bedside import ring, unresolved
from tests.support.streams import analyse_all, send
from tests.support.ward import days_ago, make_device, make_patient, make_user

SILENT = ("device_silent", "medium", "open")


@pytest.fixture
def later(clock):
    """`later(seconds, *devices)`: time passes, those devices send, the workers work, and the scheduler looks."""

    def later(seconds, *devices, ahead=0, working=True):
        clock.wait(seconds=seconds)
        for device in devices:
            start = to_us(clock.now + timedelta(seconds=ahead - 1))
            send(device, [Packet(str(start), 0, start, 50, np.zeros((50, 1)))])
        if working:
            analyse_all()
        equipment.check()
        return unresolved()

    return later


def test_resolving_a_silence_that_goes_on_buys_an_hour(device, later, nurse):
    later(0, device), later(65)
    workflow.resolve(Alert.objects.get(), nurse, "no_action")
    assert (later(3500), later(200)) == ([], [SILENT])


def test_nothing_rings_for_an_empty_bed_or_a_patient_off_the_ward(device, patient, free_bed, nurse, later):
    later(0, device, make_device(free_bed))
    care.suspend(patient, nurse, "off_ward")
    assert later(600) == []


def test_a_wearable_that_falls_silent_rings(device, stay, later):
    make_device(stay.bed, kind="wearable")
    assert later(0, device) == [("wearable_silent", "low", "open")]


def test_only_a_patient_who_is_proved_watched_and_has_nothing_to_end_is_passed_over(bedside, stay, clock):
    def is_looked_at():
        return equipment._stays_in_doubt(clock.now) == [stay]

    assert is_looked_at()
    bedside.show(3)
    assert not is_looked_at()
    for add in (
        lambda: ring(stay, Kind.DEVICE_SILENT),
        lambda: Lapse.objects.create(stay=stay, since=clock.now, kind_since=clock.now, checked=clock.now),
        lambda: make_device(stay.bed, kind="wearable"),
    ):
        with transaction.atomic():
            add()
            assert is_looked_at()
            transaction.set_rollback(True)
    clock.wait(seconds=STALE_SECONDS + 0.001)
    assert is_looked_at()


def test_a_worker_that_never_started_rings_once_work_is_waiting(device, later):
    assert later(0, device, working=False) == []
    assert later(35, device, working=False) == [("analysis_behind", "high", "open")]


def test_the_ward_is_told_when_messages_are_not_getting_out(ward, later):
    Message.objects.create(ward=ward, transport="email", address="ward@example.org")
    assert (later(60), later(300)) == ([], [("messages_failing", "low", "open")])
    Message.objects.update(status="sent")
    assert later(5) == []


def test_every_ward_is_told_at_once_while_messages_are_held(ward, other_ward, admin, later):
    holding.hold("This is a restored copy.")
    assert later(5) == [("messages_failing", "medium", "open")] * 2
    holding.release(admin)
    assert later(5) == []


def test_a_sensor_taken_off_before_it_gave_anything_rings_as_one_that_stopped(device, later):
    device.retire()
    assert (later(45), later(5)) == ([], [("no_device", "medium", "open")])
    assert Alert.objects.get().detail.endswith(": sensor taken off. Check the patient, and have a sensor put back.")


def test_a_wrong_clock_is_told_with_how_wrong(device, later):
    assert [later(seconds, device, ahead=3600) for seconds in (0, 65)][-1] == [("clock_wrong", "medium", "open")]
    assert "Its samples are dated 3,600 s ahead" in Alert.objects.get().detail


def test_an_alert_for_the_ward_names_its_beds_in_order(ward, later):
    stays = [
        Stay.admit(make_patient(), Bed.objects.create(ward=ward, name=name), days_ago(1)) for name in ("10", "2", "9")
    ]
    later(0, *(make_device(stay.bed) for stay in stays))
    assert later(50) == [("devices_silent", "high", "open")]
    assert Alert.objects.get().detail.startswith("Beds 2, 9, 10 are")


def test_the_scheduler_checks_the_equipment_and_ends_snoozes(hospital, nurse):
    body = hospital.admit()
    hospital.wait(5)
    body.on = False
    assert body.rings(60) == [("device_silent", "medium")]
    workflow.snooze(Alert.objects.get(), nurse, 1)
    assert (body.rings(55), body.rings(5)) == ([], [("device_silent", "medium")])


def test_a_wearable_whose_values_are_too_old_rings_once_and_not_under_two_names(bed, later, clock):
    stay, oximeter = Stay.admit(make_patient(), bed), make_device(bed, "wearable", clock.now)
    clock.wait(seconds=70)
    store_pack(oximeter, json.dumps([{"n": "spo2", "v": 97, "t": clock.now.timestamp() - 3600}]).encode())
    late = ring(stay, "wearable_late")
    assert later(0) == [("wearable_late", "medium", "open")]
    workflow.resolve(late, make_user("sister", bed.ward, role="nurse"), "treated")
    Alert.objects.update(cleared=clock.now)
    assert later(0) == [("wearable_silent", "medium", "open")]
