"""What an alert's messages say, and that each goes out only while it is true."""

import json
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta

import pytest
from django.db import connection
from django.db.models import F
from django.utils import timezone

from benchmarks.site.waiting import wait_until
from monitoring import scheduler
from monitoring.alerts import raising, workflow
from monitoring.alerts.models import Alert
from monitoring.alerts.raising import AlertTarget
from monitoring.outbox.models import Channel, Message
from monitoring.outbox.sending import send_due
from patients.models import Bed, Stay
from tests.monitoring.alerts.bedside import ring
from tests.monitoring.alerts.chain import DOCTOR, NURSE, WARD
from tests.support.ward import make_patient


def test_messages_name_the_ward_and_bed_and_never_the_patient(told, stay, patient, nurse, settings):
    settings.SITE_URL = "https://bedsite.example.org"
    Channel.objects.create(ward=stay.bed.ward, name="Hook", transport="webhook", address="https://example.org/")
    alert = ring(stay, priority="high")
    told(0), told(2)
    assert Message.objects.last().subject == "High priority: Birch, bed 1: Heart rate high"
    facts = json.loads(Message.objects.get(transport="webhook").body)
    assert (facts["ward"], facts["bed"], facts["url"]) == ("Birch", "1", f"{settings.SITE_URL}/alerts/{alert.uuid}/")
    sent = "".join(message.subject + message.body for message in Message.objects.all())
    assert not any(str(own) in sent for own in (patient.family_name, patient.record_number, patient.uuid, "142 a"))


def test_what_a_message_and_the_history_say(told, stay, nurse, patient, settings):
    settings.SITE_URL = ""
    patient.simulated = True
    patient.save()
    for transport, address in (("email", NURSE), ("webhook", "https://example.org/")):
        Channel.objects.create(user=nurse, name=transport, transport=transport, address=address)
    alert = ring(stay, "fall", "high")
    told(0)
    email, hook = Message.objects.order_by("pk")
    assert email.body == (
        "Birch, bed 1: Suspected fall (experimental) (simulated patient). "
        f"Raised at {alert.raised.astimezone(alert.ward.zone):%H:%M on %d %b}, and needs an answer."
    )
    assert json.loads(hook.body) == {
        **{"version": 1, "alert": str(alert.uuid), "kind": "fall", "priority": "high", "technical": False},
        **{"experimental": True, "simulated": True, "ward": "Birch", "bed": "1", "raised": alert.raised.isoformat()},
        **{"step": "nurse", "url": None},
    }
    assert (email.label, email.recipient, email.patient) == ("Alert, nurse step", "nurse, email", patient)
    assert alert.steps.last().text == "To the assigned nurse: nurse."


@pytest.mark.parametrize("how", ["resolved", "ended", "withdrawn", "discharged"])
def test_messages_about_a_resolved_alert_are_cancelled(told, stay, nurse, how):
    alert, other = ring(stay), Stay.admit(make_patient(), Bed.objects.create(ward=stay.bed.ward, name="3"), stay.start)
    ring(other)
    told(0)
    {
        "resolved": lambda: workflow.resolve(alert, nurse, "treated"),
        "ended": lambda: AlertTarget(stay, {alert.kind: alert}).report(alert.kind, None),
        "withdrawn": lambda: raising.withdraw(alert, "switched_off"),
        "discharged": lambda: stay.discharge(timezone.now()),
    }[how]()
    assert dict(Message.objects.values_list("patient", "status")) == {
        stay.patient_id: "cancelled",
        other.patient_id: "waiting",
    }
    assert Message.objects.get(status="cancelled").error == "The alert was resolved."


@pytest.mark.parametrize(
    ("how", "why"),
    [
        ("acknowledged", "The alert was acknowledged."),
        ("snoozed", "The alert was acknowledged."),
        ("moved", "The patient moved to another ward."),
        ("deleted", "The alert was resolved."),
        ("resolved before an upgrade", "The alert was resolved."),
    ],
)
def test_a_late_message_is_not_sent_once_it_is_untrue(told, stay, nurse, other_ward, mail, how, why):
    alert = ring(stay)
    told(0)
    {
        "acknowledged": lambda: workflow.acknowledge(alert, nurse),
        "snoozed": lambda: workflow.snooze(alert, nurse, 5),
        "moved": lambda: stay.transfer(Bed.objects.create(ward=other_ward, name="9"), timezone.now()),
        "deleted": alert.delete,
        "resolved before an upgrade": lambda: Alert.objects.update(
            status="resolved", resolved=timezone.now(), outcome="ended"
        ),
    }[how]()
    send_due(urgent=True)
    assert (mail.got, Message.objects.get().status, Message.objects.get().error) == ([], "cancelled", why)


def test_a_late_message_names_the_bed_and_priority_of_now(told, stay, free_bed, nurse, web, mail):
    for transport, address in (("email", NURSE), ("webhook", web.url)):
        Channel.objects.create(user=nurse, name=transport, transport=transport, address=address)
    ring(stay)
    told(0)
    ring(stay, priority="high")
    stay.transfer(free_bed, timezone.now())
    send_due(urgent=True)
    assert [got["Subject"] for got in mail.got] == ["High priority: Birch, bed 2: Heart rate high"]
    assert json.loads(web.got[0][1]).items() >= {"bed": "2", "priority": "high", "step": "nurse"}.items()


def test_reminders_that_piled_up_arrive_as_one(told, stay, mail):
    ring(stay, priority="high")
    assert sum(len(told(minutes)) for minutes in (0, 2, 2, 6, 6, 6)) == 9
    send_due(urgent=True)
    assert sorted(got["To"] for got in mail.got) == [DOCTOR, NURSE, WARD]
    assert (told(6), send_due(urgent=True), len(mail.got)) == ([DOCTOR, WARD], None, 5)


_SCHEDULER = """
import json, os, sys, threading
os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
import django, tests.settings as settings
database, changes = json.loads(sys.argv[1])
settings.DATABASES["default"]["NAME"] = database
vars(settings).update(changes)
django.setup()
from monitoring import scheduler
with scheduler.running():
    threading.Event().wait()
"""


@contextmanager
def scheduler_process(settings):
    changes = {
        name: getattr(settings, name) for name in ("EMAIL_BACKEND", "EMAIL_HOST", "EMAIL_PORT", "OUTGOING_HOSTS")
    }
    given = json.dumps([str(connection.settings_dict["NAME"]), changes])
    with subprocess.Popen([sys.executable, "-c", _SCHEDULER, given]) as process:
        try:
            yield
        finally:
            process.kill()


def test_killing_the_scheduler_in_mid_send_loses_no_message_and_no_escalation(
    transactional_db, chain, stay, nurse, web, mail, settings
):
    for transport, address in (("email", NURSE), ("webhook", web.url)):
        Channel.objects.create(user=nurse, name=transport, transport=transport, address=address)
    web.answering.clear(), mail.answering.clear()
    ring(stay, priority="high")
    with scheduler_process(settings):
        wait_until(lambda: web.reached.is_set() and mail.reached.is_set())
    web.answering.set(), mail.answering.set()
    assert (web.got, mail.got, Message.objects.filter(status="waiting").count()) == ([], [], 2)

    # It stays dead for two minutes, and starts again in a process that has never seen the alert.
    Message.objects.update(due=F("due") - timedelta(minutes=2))
    Alert.objects.update(escalate_at=F("escalate_at") - timedelta(minutes=2))
    with scheduler.running():
        wait_until(lambda: Message.objects.filter(status="sent").count() == 3)
    assert sorted(got["To"] for got in mail.got) == [NURSE, WARD]
    assert [json.loads(body)["step"] for _, body in web.got] == ["nurse"]
