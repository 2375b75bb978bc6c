"""One of everything that a route can name, with markup and a formula wherever a user can type."""

from datetime import timedelta

import numpy as np
from django.core.files.base import ContentFile
from django.utils import timezone

from accounts.models import Token, User
from analytics.studies.references import Series
from analytics.studies.risk.table import ClinicalTable, Column
from devices.faults.models import Fault
from devices.models import Device
from monitoring.alerts import care, workflow
from monitoring.hl7.models import Place
from monitoring.nights import jobs as nights
from monitoring.outbox.models import Channel
from monitoring.outbox.posting import post
from monitoring.sso.models import Group, Identity
from monitoring.studies import tasks as studies
from monitoring.studies.models import Reference, Report, RiskTable, SiteModel
from monitoring.studies.sources import StaySource
from monitoring.uploads import processing
from monitoring.uploads.models import Upload
from patients.emergency.models import EmergencyAccess
from patients.models import Bed, Merge, Stay, Ward
from patients.notes.models import Note
from patients.observations.models import Observation
from tests.monitoring.alerts.bedside import ring
from tests.monitoring.hl7.messages import waiting_message
from tests.monitoring.nights.stored import store
from tests.support.streams import stream
from tests.support.ward import days_ago, make_device, make_patient, make_user

MARKUP = "=\"'><xss>"
# In the patient's name and in all that is written about them, and nowhere else.
PRIVATE = "Zyzzyva"


def fill_record(stay, nurse, doctor, text):
    """Gives the patient a row of each kind, and returns those that routes name."""
    patient, now = stay.patient, timezone.now()
    # On the hour, so that it never spans the noon that parts two nights.
    store(patient, days_ago(1.5).replace(minute=0), ("asleep", 3))
    nights.build_due_nights()
    night = patient.nights.earliest("date")
    note = Note.objects.create(patient=patient, author=nurse, text=text)
    Note.objects.create(patient=patient, author=doctor, parent=note, text=text)
    wrong = Observation(patient=patient, by=nurse, rr=61).enter()
    observation = Observation(patient=patient, by=nurse, rr=16).enter(corrects=wrong, reason=text)
    care.assign(patient, nurse, nurse, now + timedelta(hours=8))
    care.override(patient, doctor, {"hr_high": 120}, text, now + timedelta(hours=8))
    workflow.comment(alert := ring(stay, priority="high"), nurse, text)
    file = ContentFile("".join(f"{step % 7}\n" for step in range(300)).encode(), f"{text}.csv")
    upload = Upload.receive(file, patient=patient, uploaded_by=nurse, sensor="force", rate_hz=20, unattended=True)
    processing.process(upload.pk)
    rates = np.array([[now.timestamp() - seconds, 72] for seconds in range(60, 5, -5)])
    reference = Reference.of(
        StaySource(stay), Series(hr=rates), author=doctor, kind="rates", name=text, aligned="clock"
    )
    reference.save()
    report = Report.objects.create(owner=doctor, methods=["default"])
    report.pairings.create(reference=reference)
    studies.do_work("Report", report.pk)
    message = post("https://example.org/", text, {"Authorization": "their secret"}, label="Test", patient=patient)
    return {
        **{"note": note, "observation": observation, "alert": alert, "upload": upload, "night": night},
        **{"reference": reference, "report": report, "message": message},
    }


def build_world():
    """The people, and the rows by the names that routes give their arguments."""
    ward, other_ward = (Ward.objects.create(name=f"{MARKUP}{name}") for name in ("Birch", "Cedar"))
    people = {
        "display": make_user("display", ward, role="display"),
        "outsider": make_user("outsider", other_ward, role="nurse"),
        "outside doctor": make_user("outside-doctor", other_ward, role="doctor"),
        "nurse": make_user("nurse", ward, role="nurse"),
        "doctor": make_user("doctor", ward, role="doctor"),
        "admin": make_user("admin", ward, is_admin=True),
    }
    User.objects.update(first_name=MARKUP)
    nurse, doctor, text = people["nurse"], people["doctor"], MARKUP + PRIVATE
    bed, free_bed = (Bed.objects.create(ward=ward, name=f"{MARKUP}{number}") for number in (1, 2))
    patient = make_patient(given_name=MARKUP, family_name=text, record_number=f"{MARKUP}1")
    stay = Stay.admit(patient, bed, days_ago(2))
    device, mat = make_device(bed), make_device(free_bed, "mat")
    for sensor in (device, mat):
        Device.objects.filter(pk=sensor.pk).update(name=f"{MARKUP}{sensor.pk}")
    stream(device, 70)
    fault = Fault.objects.create(
        device=device, ward=ward, bed_name=bed.name, kind="other", details=MARKUP, raised_by=nurse
    )
    fault.respond(nurse, MARKUP)
    Token.issue(nurse, MARKUP, days_ago(-1))
    table = ClinicalTable([Column(MARKUP, [])], np.arange(4.0)[:, None], np.arange(4) > 1, np.arange(4), [MARKUP])
    rows = {
        **fill_record(stay, nurse, doctor, text),
        **{"ward": ward, "bed": bed, "patient": patient, "stay": stay, "source": stay, "device": device, "mat": mat},
        **{"user": nurse, "token": nurse.tokens.get(), "fault": fault, "assignment": device.assignments.get()},
        "merge": Merge.make(make_patient(family_name=text, record_number=f"{MARKUP}2"), patient, nurse),
        "access": EmergencyAccess.take(nurse, other_ward, MARKUP),
        "channel": Channel.objects.create(ward=ward, name=MARKUP, transport="email", address="ward@example.org"),
        "waiting": waiting_message(stay),
        "place": Place.objects.create(unit=MARKUP, ward=ward),
        "group": Group.objects.create(name=MARKUP, role="nurse"),
        "identity": Identity.objects.create(issuer="", subject="1", username="nurse", first_name=MARKUP),
        "model": SiteModel.objects.create(name="fall", slot="fall", status="done", due=None),
        "table": RiskTable.objects.create(owner=doctor, name=MARKUP, content=table.as_json()),
    }
    return people, rows
