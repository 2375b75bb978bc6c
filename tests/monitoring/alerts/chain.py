"""A nurse, a ward and a doctor for alerts to be escalated to."""

from datetime import timedelta

import pytest
from django.utils import timezone

from monitoring.alerts import care, deadlines, escalation, wards
from monitoring.outbox.models import Channel, Message

NURSE, WARD, DOCTOR = "nurse@example.org", "ward@example.org", "doctor@example.org"


@pytest.fixture
def chain(ward, patient, nurse, doctor):
    care.assign(patient, nurse, nurse, timezone.now() + timedelta(hours=8))
    Channel.objects.create(ward=ward, name="Desk", transport="email", address=WARD)
    wards.put_on_call(ward, nurse, doctor)


@pytest.fixture
def told(clock, chain):
    """`told(minutes)`: those who are written to when so much more time has passed."""
    seen = []

    def told(minutes):
        clock.wait(minutes=minutes)
        deadlines.end_what_has_run_out()
        escalation.escalate_due()
        new = list(Message.objects.exclude(pk__in=seen).order_by("pk"))
        seen.extend(message.pk for message in new)
        return [message.address for message in new]

    return told
