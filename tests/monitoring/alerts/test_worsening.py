"""An alert that becomes worse rings again, whatever was done about it before."""

from functools import partial

import pytest

from analytics.results import Event
from analytics.terms import EventKind
from monitoring.alerts import care, workflow
from monitoring.alerts.models import Alert
from tests.monitoring.alerts.bedside import EMPTY, HIGH, MOVING, ring, unresolved
from tests.support.ward import api_as


@pytest.mark.parametrize(
    ("dip", "seconds", "status"),
    [(138, 33, "open"), (128, 33, "open"), (138, 21, "acknowledged"), (158, 300, "acknowledged")],
)
def test_an_acknowledged_alert_rings_when_it_returns_to_the_high_level_after_leaving_it(
    bedside, nurse, dip, seconds, status
):
    bedside.show(30, hr=170)
    workflow.acknowledge(Alert.objects.get(), nurse)
    bedside.show(seconds, hr=dip)
    assert unresolved() == [("hr_high", "high", "acknowledged")]
    bedside.show(30, hr=200)
    assert unresolved() == [("hr_high", "high", status)]
    assert (Alert.objects.get().detail, Alert.objects.get().cleared) == ("200 a minute, over the limit of 160.", None)


def test_the_text_follows_a_rate_only_when_it_has_moved_notably(bedside):
    for seconds, hr, shown in [(120, 135, 135), (3, 149, 135), (3, 150, 150), (3, 135, 135)]:
        bedside.show(seconds, hr=hr)
        assert Alert.objects.get().value == shown
    assert Alert.objects.get().steps.count() == 1


@pytest.mark.parametrize("action", [("acknowledge", {}), ("snooze", {"minutes": 5}), ("resolve", {"outcome": "false"})])
@pytest.mark.parametrize("first", [140, 170])
def test_a_late_action_cannot_silence_what_has_since_become_worse(bedside, nurse, client, action, first):
    bedside.show(120, hr=first)
    alert, (name, given) = Alert.objects.get(), action
    bedside.show(60, hr=140)
    bedside.show(30, hr=200)
    api, url = api_as(nurse), f"/alerts/{alert.uuid}/{name}/"
    client.force_login(nurse)
    assert client.post(url, given | {"revision": alert.revision}, headers={"HX-Request": "true"}).status_code == 409
    assert api.post(f"/api/v1{url}", given | {"revision": alert.revision}).status_code == 400
    assert first == 170 or api.post(f"/api/v1{url}", given | {"priority": "medium"}).status_code == 400
    assert unresolved() == HIGH
    assert api.post(f"/api/v1{url}", given | {"revision": alert.revision + 1, "priority": "high"}).status_code == 200
    assert unresolved() != HIGH


@pytest.mark.parametrize("action", [("snooze", {"minutes": 5}), ("resolve", {"outcome": "false"})])
def test_a_snooze_or_resolve_that_names_no_revision_waits_a_minute_after_a_worsening(stay, nurse, clock, action):
    alert, (name, given) = ring(stay), action
    api, url = api_as(nurse), f"/api/v1/alerts/{alert.uuid}/{name}/"
    assert api.post(f"/api/v1/alerts/{alert.uuid}/snooze/", {"minutes": 5}).status_code == 200
    ring(stay, priority="high")
    clock.wait(seconds=59)
    assert (api.post(url, given).status_code, unresolved()) == (400, HIGH)
    clock.wait(seconds=1)
    assert api.post(url, given).status_code == 200


def fall(bedside):
    bedside.show(3, event=Event(EventKind.FALL, 2, 2), **EMPTY)


@pytest.mark.parametrize(
    ("minutes", "rung"), [(1, [("fall", "high", "open")]), (30, [("fall", "high", "open")]), (40, [])]
)
def test_a_fall_in_a_pause_for_care_rings_when_that_ends_if_the_bed_is_still_empty(
    bedside, patient, nurse, minutes, rung
):
    bedside.show(30)
    care.suspend(patient, nurse, "pause" if minutes <= 30 else "off_ward", minutes)
    bedside.show(30)
    fall(bedside)
    bedside.show(minutes * 60 - 36, **EMPTY)
    assert unresolved() == []
    bedside.show(6, **EMPTY)
    assert unresolved() == rung


@pytest.mark.parametrize(
    "answer", [workflow.acknowledge, partial(workflow.snooze, minutes=5), partial(workflow.resolve, outcome="treated")]
)
def test_a_second_fall_rings_with_no_rest_between(bedside, nurse, answer):
    bedside.show(30)
    fall(bedside)
    answer(Alert.objects.get(), nurse)
    bedside.show(30, **EMPTY)
    bedside.show(30, **MOVING)
    assert not Alert.objects.filter(status="open").exists()
    fall(bedside)
    assert unresolved() == [("fall", "high", "open")]
