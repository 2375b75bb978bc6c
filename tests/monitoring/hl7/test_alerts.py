from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from monitoring.alerts.models import Alert
from monitoring.hl7 import jobs
from monitoring.hl7.models import Feed, Received, Visit
from monitoring.hl7.status import feed_status
from patients.models import Stay
from tests.monitoring.hl7.beds import disputed
from tests.monitoring.hl7.messages import BO, take
from tests.support.streams import stream
from tests.support.ward import days_ago, make_patient

pytestmark = pytest.mark.usefixtures("beds")


def ringing(after_seconds=0):
    Received.objects.update(time=F("time") - timedelta(seconds=after_seconds))
    jobs.tell_wards()
    return {(alert.kind, alert.bed and alert.bed.name): alert.detail for alert in Alert.objects.unresolved()}


def test_a_bed_that_may_hold_somebody_else_rings_until_that_is_settled():
    take("A01", "A", "Birch^^1", at=90)
    take("A01", "B", "Birch^^1", at=10, **BO)
    assert "another patient is in this bed" in ringing(31)["wrong_patient", "1"]
    take("A02", "A", "Birch^^2", at=20)
    assert ringing() == {}


def test_the_bed_that_a_patient_is_said_to_have_left_and_the_one_where_nobody_watches_them(beds):
    take("A01", "A", "Birch^^1", at=90)
    take("A02", "A", "Birch^^9", at=20)
    take("A02", "A", "Birch^^3", at=10)
    alerts = ringing(31)
    assert "has left this bed" in alerts["wrong_patient", "1"]
    assert "a bed that Bedsite does not know and bed 3" in alerts["admission_waiting", None]
    Stay.admit(make_patient(), beds["3"])
    ringing()
    assert disputed() == {"1", "3"}


def test_the_ward_is_told_when_the_feed_ends_the_monitoring_of_somebody_who_is_still_in_bed(stay, device):
    take("A01", "B", "Birch^^2", at=90, **BO)
    take("A03", "B", "Birch^^2", **BO)
    assert ringing() == {}
    stream(device, 60)
    for code, expected in [("A03", 1), ("A13", 0)]:
        take(code, stay.patient.record_number, "Birch^^1", name="", born="")
        assert len(ringing()) == expected
    assert "Monitoring has stopped in bed 1" in Alert.objects.get(kind="wrong_patient", priority="low").detail
    Stay.objects.current().get().discharge()
    Visit.objects.update(ended_in_bed=days_ago(0.03))
    assert ringing() == {}


def test_a_dead_listener_is_told_to_admins_and_to_the_wards_that_rely_on_it(other_ward):
    assert (feed_status().in_use, feed_status().problems) == (False, [])
    take("A01", "A", "Birch^^1")
    Feed.objects.update(heard=days_ago(1), listening=timezone.now())
    assert feed_status().problems == ["No HL7 message has come for 1\N{NO-BREAK SPACE}day. Check the sender."]
    assert ringing() == {}
    Feed.objects.update(listening=days_ago(0.01))
    assert "listener is not running" in feed_status().problems[0]
    assert list(ringing()) == [("feed_down", None)]
    assert Alert.objects.get().ward.name == "Birch"
    Feed.objects.update(in_use=False)
    assert (ringing(), feed_status().problems) == ({}, [])


def test_only_waiting_messages_are_kept_past_a_month(monkeypatch):
    monkeypatch.setattr(jobs, "REFUSALS_KEPT", 2)
    take("A01", "A", "Birch^^1")
    take("A01", "B", "Birch^^9")
    Received.objects.update(time=days_ago(31))
    for number in "123":
        take("A01", "9^^^^SS", "Birch^^2", id=number)
    jobs.forget_old_hl7_messages()
    assert [each.outcome for each in Received.objects.all()] == ["waiting", "refused", "refused"]
    assert Received.objects.last().control_id == "3"
