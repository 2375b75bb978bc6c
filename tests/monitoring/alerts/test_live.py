"""From readings and values to alerts, through the database."""

import json
from datetime import timedelta

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from analytics.results import Event
from analytics.terms import EventKind
from devices.gateways.values import store_pack
from monitoring.alerts import care, workflow
from monitoring.alerts.board import board_of, tile_of
from monitoring.alerts.models import Alert
from monitoring.analysis import summaries
from monitoring.ward.trends import trend_of
from patients.models import Bed, Stay
from tests.monitoring.alerts.bedside import (
    EMPTY,
    GAP,
    HIGH,
    MEDIUM,
    PAUSE,
    Bedside,
    ring,
    store,
    unresolved,
)
from tests.support.ward import api_as, days_ago, make_device, make_patient


def test_a_medium_alert_closes_by_itself_and_stays_in_the_history(bedside):
    bedside.show(60, hr=140)
    assert unresolved() == []
    bedside.show(60, hr=140)
    assert unresolved() == MEDIUM
    bedside.show(120)
    alert = Alert.objects.get()
    assert (alert.status, alert.outcome, alert.detail) == ("resolved", "ended", "140 a minute, over the limit of 130.")


def test_one_alert_rises_rings_again_and_latches(bedside, nurse):
    bedside.show(120, hr=140)
    workflow.snooze(Alert.objects.get(), nurse, 30)
    bedside.show(30, hr=170)
    assert (unresolved(), Alert.objects.get().snoozed_until) == (HIGH, None)
    bedside.show(300)
    alert = Alert.objects.get()
    assert (unresolved(), bool(alert.cleared)) == (HIGH, True)
    assert [step.action for step in alert.steps.all()] == ["raised", "snoozed", "rose", "cleared"]


def test_a_latched_alert_that_was_acknowledged_rings_when_its_condition_returns(bedside, nurse):
    bedside.show(30, hr=170)
    workflow.acknowledge(Alert.objects.get(), nurse)
    bedside.show(150)
    assert unresolved() == [("hr_high", "high", "acknowledged")]
    bedside.show(30, hr=170)
    assert unresolved() == HIGH


def test_losing_the_signal_never_resolves_a_clinical_alert(bedside):
    bedside.show(120, hr=140)
    bedside.show(600, **GAP)
    bedside.show(600, **EMPTY)
    assert unresolved() == MEDIUM


def test_the_database_allows_one_open_alert_per_patient_and_condition(alert):
    with pytest.raises(IntegrityError), transaction.atomic():
        Alert.objects.create(ward=alert.ward, patient=alert.patient, kind=alert.kind, onset=alert.onset)


def test_resolving_what_still_goes_on_buys_five_minutes_unless_it_worsens(bedside, nurse):
    bedside.show(120, hr=140)
    workflow.resolve(Alert.objects.get(), nurse, "no_action")
    bedside.show(270, hr=140)
    assert unresolved() == []
    bedside.show(60, hr=140)
    assert unresolved() == MEDIUM
    workflow.resolve(Alert.objects.unresolved().get(), nurse, "no_action")
    bedside.show(30, hr=170)
    assert unresolved() == HIGH


def test_a_backlog_rings_only_for_what_still_held_in_the_last_two_minutes(bedside):
    bedside.show(300, hr=170, ago=900)
    bedside.show(300, ago=600)
    bedside.show(450, hr=140, ago=150)
    assert not Alert.objects.exists()
    bedside.show(60, hr=140, ago=90)
    assert unresolved() == MEDIUM


def test_a_pause_that_began_and_ended_within_one_pass_still_latches(bedside, clock):
    clock.wait(seconds=60)
    start = clock.now - timedelta(seconds=60)
    found = bedside.found(start, 45, [Event(EventKind.PAUSE, 0, 46)], **PAUSE)
    found.readings.extend(bedside.found(start + timedelta(seconds=45), 15).readings)
    store([found])
    assert unresolved() == [("breathing_pause", "high", "open")]


def test_a_crash_and_a_replay_neither_lose_nor_double_an_alert(bedside, clock):
    bedside.show(60, hr=140)
    start = clock.now
    clock.wait(seconds=60)
    with transaction.atomic():
        store([bedside.found(start, 60, hr=140)])
        transaction.set_rollback(True)
    assert unresolved() == []
    for _ in range(2):
        store([bedside.found(start, 60, hr=140)])
        assert (unresolved(), Alert.objects.get().steps.count()) == (MEDIUM, 1)


def test_a_quiet_pass_writes_nothing_and_its_queries_do_not_grow_with_beds(ward, clock):
    stays = [Stay.admit(make_patient(), Bed.objects.create(ward=ward, name=str(n)), days_ago(1)) for n in range(8)]
    bedsides = [Bedside(stay, clock) for stay in stays]

    def queries(some):
        clock.wait(seconds=3)
        with CaptureQueriesContext(connection) as captured:
            store([each.found(clock.now - timedelta(seconds=3), 3) for each in some])
        return [query["sql"].split()[0] for query in captured if "alerts_" in query["sql"]]

    queries(bedsides)
    assert queries(bedsides[:1]) == queries(bedsides) == ["SELECT"] * 6


def test_the_boards_queries_do_not_grow_with_beds(ward, nurse, clock, django_assert_num_queries):
    for number in range(4):
        stay = Stay.admit(make_patient(), Bed.objects.create(ward=ward, name=str(number)), days_ago(1))
        care.assign(stay.patient, nurse, nurse, clock.now + timedelta(hours=1))
        care.suspend(stay.patient, nurse, "comfort")
        ring(stay, "bed_exit")
        with django_assert_num_queries(10):
            board = board_of(ward)
            assert all(str(alert.bed) and str(alert.patient) for alert in board.alerts)
            assert {(tile.nurse, tile.comfort.by) for tile in board.tiles.values()} == {(nurse, nurse)}


def wear(wearable, clock, name, *values, every=10):
    for value in values:
        clock.wait(seconds=every)
        store_pack(wearable, json.dumps([{"n": name, "v": value, "t": clock.now.timestamp()}]).encode())


def test_a_wearables_values_ring_and_name_their_source(stay, clock):
    oximeter = make_device(stay.bed, kind="wearable")
    wear(oximeter, clock, "spo2", 97, 70, 97, 97, 88, every=300)
    assert unresolved() == []
    wear(oximeter, clock, "spo2", 88, every=300)
    assert unresolved() == [("spo2_low", "medium", "open")]
    assert Alert.objects.get().detail == f"88%, under the limit of 90, on {oximeter}."


def test_one_sources_normal_value_does_not_end_what_another_still_sees(bedside, clock):
    wear(make_device(bedside.stay.bed, kind="wearable"), clock, "hr", *[145] * 12)
    bedside.show(600)
    assert unresolved() == MEDIUM
    bedside.show(900, **GAP)
    assert unresolved() == MEDIUM
    bedside.show(3)
    assert unresolved() == []


def test_an_alert_moves_with_its_patient_and_rings_on_a_new_ward(bedside, nurse, other_ward, clock):
    care.switch(bedside.stay.patient, nurse, bed_exit=True)
    care.assign(bedside.stay.patient, nurse, nurse, clock.now + timedelta(hours=8))
    bedside.show(120, hr=140)
    workflow.acknowledge(Alert.objects.get(), nurse)
    ring(bedside.stay, "device_silent")
    moved = bedside.stay.transfer(Bed.objects.create(ward=other_ward, name="9"))
    assert board_of(bedside.stay.bed.ward).alerts == []
    Bedside(moved, clock).show(30, **EMPTY)
    assert [(alert.kind, alert.bed, alert.sounding) for alert in board_of(other_ward).alerts] == [
        ("hr_high", moved.bed, True)
    ]
    assert tile_of(moved.patient).nurse is None


def test_an_arrest_alarm_is_not_ended_by_a_new_bed_that_nobody_was_seen_in(bedside, free_bed, clock):
    bedside.show(3, event=Event(EventKind.NO_SIGNS_OF_LIFE, 1), **PAUSE | {"hr": None})
    Bedside(bedside.stay.transfer(free_bed), clock).show(60, **EMPTY)
    assert (Alert.objects.get().bed, Alert.objects.get().cleared) == (free_bed, None)


def test_an_irregular_pulse_advises_an_ecg_once_and_only_a_doctor_can_switch_it_off(bedside, patient, nurse, doctor):
    bedside.show(606, rhythm="irregular")
    assert (unresolved(), "ECG" in Alert.objects.get().detail) == ([("irregular_pulse", "medium", "open")], True)
    url = f"/api/v1/care/{patient.uuid}/"
    assert api_as(nurse).patch(url, {"irregular_pulse": False}).status_code == 400
    assert api_as(nurse).get(f"/api/v1/beds/{bedside.stay.bed.uuid}/").json()["rhythm"] == "irregular"
    assert api_as(doctor).patch(url, {"irregular_pulse": False}).status_code == 200
    bedside.show(900, rhythm="irregular")
    assert [alert.outcome for alert in Alert.objects.all()] == ["switched_off"]


def test_the_trends_give_the_share_of_an_irregular_pulse(bedside, patient, clock):
    clock.now = clock.now.replace(second=0) + timedelta(seconds=58)
    for seconds, rhythm in [(15, "irregular"), (15, None), (30, "regular")]:
        bedside.show(seconds, rhythm=rhythm)
    summaries.catch_up(bedside.run)
    assert trend_of(patient, clock.now - timedelta(hours=6), clock.now)["irregular"] == [0.33]
    assert trend_of(patient, clock.now - timedelta(seconds=50), clock.now)["irregular"][:3] == [1, 1, None]
