from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.urls import reverse

from monitoring.alerts import escalation, unguarded, wards
from monitoring.alerts.models import Policy, SitePolicy, WardChange
from monitoring.outbox.models import Channel, Message
from tests.monitoring.alerts.bedside import ring
from tests.support.ward import make_user


def high_wait(ward):
    return Policy.of(ward).wait("high") / timedelta(minutes=1)


@pytest.fixture
def coordinator(db):
    user = make_user("coordinator", role="nurse")
    channel = Channel.objects.create(user=user, name="Night phone", transport="email", address="night@example.org")
    SitePolicy.objects.create(last_resort=channel)
    return channel


def test_a_ward_follows_the_site_until_it_has_its_own_waits(client, admin, ward, other_ward, nurse, doctor):
    client.force_login(admin)
    own = reverse("escalation-policy", args=[ward.uuid])
    wards.put_on_call(ward, nurse, doctor)
    client.post(own, {"high_minutes": 2, "medium_minutes": 10})
    client.post(reverse("escalation-defaults"), {"high_minutes": 4, "medium_minutes": 20})
    assert (high_wait(ward), high_wait(other_ward)) == (4, 4)

    wards.set_waits(ward, admin, high_minutes=1)
    client.post(reverse("escalation-defaults"), {"high_minutes": 5, "medium_minutes": 30})
    assert (high_wait(ward), Policy.of(ward).medium_minutes, high_wait(other_ward)) == (1, 20, 5)

    client.post(own, {"action": "follow_site"})
    assert (high_wait(ward), Policy.of(ward).doctor_on_call) == (5, doctor)


def test_the_last_resort_is_told_only_if_the_ward_has_nobody(coordinator, stay, ward):
    ring(stay, priority="high")
    escalation.escalate_due()
    assert [message.address for message in Message.objects.all()] == ["night@example.org"]
    desk = Channel.objects.create(ward=ward, name="Desk", transport="email", address="ward@example.org")
    assert escalation.ward_channels(ward) == [desk]


def test_an_admin_is_warned_before_the_last_resort_is_lost(coordinator, client, admin, ward):
    assert "last resort" in unguarded.without_channel(coordinator)[-1]
    assert "last resort" in unguarded.without_user(coordinator.user)[-1]
    coordinator.user.deactivate()
    client.force_login(admin)
    assert escalation.ward_channels(ward) == []
    assert "Cannot be reached" in client.get(reverse("alerting")).text


@pytest.mark.parametrize(
    ("waits", "noted", "own"),
    [({}, False, False), ({}, True, True), ({"medium_minutes": None}, False, True), ({"low_minutes": 9}, False, True)],
)
def test_an_upgrade_keeps_the_waits_that_a_ward_chose(ward, admin, waits, noted, own):
    Policy.objects.create(ward=ward, **waits)
    WardChange.objects.create(ward=ward, by=admin, text="Escalation: high 2 min." if noted else "Doctor on call: X.")
    import_module("monitoring.alerts.migrations.0007_site_policy").mark_own_waits(apps, None)
    assert Policy.of(ward).own_waits == own
