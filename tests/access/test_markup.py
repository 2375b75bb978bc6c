"""Pages and CSV are covered by the walk in test_routes.py. These are the ways out that it cannot see."""

from django.urls import reverse
from playwright.sync_api import expect

from accounts.models import User
from monitoring.alerts import escalation
from monitoring.alerts.models import Alert
from monitoring.outbox.models import Channel
from monitoring.outbox.sending import send_due
from patients.models import Bed, Patient, Ward
from tests.access.world import MARKUP
from tests.monitoring.alerts.bedside import ring
from tests.support.ward import api_as


def test_markup_stays_text_in_live_updates(open_page, stay, device, nurse):
    page = open_page(nurse, reverse("ward", args=[stay.bed.ward.uuid]))
    Bed.objects.update(name=f"{MARKUP}1")
    api_as(nurse).patch(f"/api/v1/patients/{stay.patient.uuid}/", {"family_name": f"{MARKUP}2"}, format="json")
    ring(stay)
    for typed in (f"{MARKUP}1", f"{MARKUP}2", "Heart rate high"):
        expect(page.locator("main")).to_contain_text(typed, ignore_case=True, timeout=30_000)
    assert page.locator("xss").count() == 0
    assert page.errors == []


def test_markup_and_line_breaks_stay_text_in_emails(client, stay, nurse, mailoutbox):
    typed = f"{MARKUP}\nBcc: x@y"
    Ward.objects.update(name=typed)
    Bed.objects.update(name=typed)
    Patient.objects.update(family_name=typed)
    User.objects.update(first_name=typed)
    Channel.objects.create(ward=stay.bed.ward, name=MARKUP, transport="email", address="ward@example.org")
    ring(stay, priority="high")
    Alert.objects.update(escalate_at=stay.start)
    escalation.escalate_due()
    send_due(urgent=True)
    client.post(reverse("password_reset"), {"email": nurse.email})
    for urgent in (True, False):
        send_due(urgent=urgent)
    alert, reset = (mail.message() for mail in mailoutbox)
    assert MARKUP in alert.as_string()
    for message in (alert, reset):
        assert (message.get_content_type(), message["Bcc"]) == ("text/plain", None)
