from datetime import timedelta

import pytest
from django.db import DatabaseError, connection, transaction
from django.urls import reverse
from django.utils import timezone

from accounts.models import Entry
from patients.emergency.models import EmergencyAccess
from patients.models import Stay
from tests.accounts.conftest import POLL
from tests.support.ward import api_as, make_patient


def about_patients(*fields):
    return list(Entry.objects.exclude(patient=None).order_by("pk").values_list(*fields))


def test_a_screen_that_polls_writes_one_entry_an_hour_and_at_once_for_a_new_patient(
    client, nurse, patient, free_bed, wait, settings
):
    settings.IDLE_SECONDS = 86400
    client.force_login(nurse)
    for _ in range(5):
        client.get("/api/v1/beds/", headers=POLL)
        wait(700)
    newcomer = Stay.admit(make_patient(), free_bed).patient
    client.get("/api/v1/beds/", headers=POLL)
    wait(200)
    client.get("/api/v1/beds/", headers=POLL)
    assert about_patients("patient") == [(patient.uuid,), (newcomer.uuid,), (patient.uuid,)]


def test_every_change_is_recorded_and_a_refused_one_is_not_a_change(client, nurse, patient):
    api = api_as(nurse)
    for text in ("One", "Two", ""):
        api.post("/api/v1/notes/", {"patient": patient.uuid, "text": text})
    client.force_login(nurse)
    for text in ("", "Three"):
        client.post(reverse("patient-notes", args=[patient.uuid]), {"text": text})
    on_api, on_page = [("changed", "api")] * 2 + [("viewed", "api")], [("viewed", "page"), ("changed", "page")]
    assert about_patients("action", "channel") == on_api + on_page


def test_an_admins_changes_and_a_nurses_refusals_are_recorded(admin, nurse):
    for user in (admin, nurse):
        api_as(user).post("/api/v1/wards/", {"name": "Elm"})
    found = Entry.objects.order_by("pk").values_list("username", "action", "path")
    assert list(found) == [("admin", "changed", "/api/v1/wards/"), ("nurse", "refused", "/api/v1/wards/")]


def test_nothing_is_shown_if_the_trail_cannot_be_written(nurse, patient, monkeypatch):
    def fail(*_):
        raise DatabaseError

    monkeypatch.setattr(Entry.objects, "bulk_create", fail)
    api = api_as(nurse)
    api.raise_request_exception = False
    answer = api.get(f"/api/v1/patients/{patient.uuid}/")
    assert (answer.status_code, "Okafor" in answer.text) == (500, False)


def test_the_trail_is_append_only(db):
    entry = Entry.objects.create(action="viewed", channel="page")
    attempts = [entry.save, entry.delete, Entry.objects.all().delete, lambda: Entry.objects.update(username="x")]
    statements = ["UPDATE accounts_entry SET username = 'x'"]
    statements += ["DELETE FROM accounts_entry"] * (connection.vendor == "postgresql")
    with connection.cursor() as cursor:
        for attempt in attempts + [lambda sql=sql: cursor.execute(sql) for sql in statements]:
            with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
                attempt()


def test_emergency_access_needs_a_reason_is_flagged_and_ends(client, outsider, other_ward, ward, patient):
    own = Stay.admit(make_patient(), other_ward.beds.create(name="1")).patient
    client.force_login(outsider)
    page = reverse("exports", args=[patient.uuid])
    client.post(reverse("emergency"), {"ward": ward.uuid, "reason": "   "})
    assert client.get(page).status_code == 404
    opened = client.post(reverse("emergency"), {"ward": ward.uuid, "reason": "Arrest call"}, follow=True)
    assert "Emergency access to <bdi>Birch</bdi>" in opened.text
    assert Entry.objects.get(action="emergency_access").detail == "Birch: Arrest call"
    client.get("/api/v1/patients/")
    assert set(about_patients("patient", "emergency")) == {(patient.uuid, True), (own.uuid, False)}
    EmergencyAccess.objects.update(end=timezone.now())
    assert client.get(page).status_code == 404


def test_admins_search_the_trail_by_record_user_and_day_without_seeing_names(client, admin, nurse, doctor, patient):
    for user in (nurse, doctor):
        api_as(user).get(f"/fhir/Patient/{patient.uuid}")
    Entry.objects.bulk_create(Entry(username="busy", action="viewed", channel="page") for _ in range(101))
    client.force_login(admin)

    def usernames(**query):
        page = client.get(reverse("audit"), query)
        assert "Okafor" not in page.text
        return [entry.username for entry, _ in page.context["entries"]]

    # Midnight may have passed since the first entry.
    zone = admin.wards.get().zone
    first, today = timezone.localdate(Entry.objects.earliest("time").time, zone), timezone.localdate(timezone=zone)
    assert usernames(patient=patient.record_number.lower(), since=first, until=today) == ["doctor", "nurse"]
    assert usernames(patient=patient.uuid, username="NURSE") == ["nurse"]
    assert usernames(since=today + timedelta(1)) == usernames(emergency="on") == usernames(since="soon") == []
    assert usernames(before=client.get(reverse("audit")).context["older"]) == ["busy", "busy", "doctor", "nurse"]
    assert client.get(reverse("audit"), {"csv": 1, "username": "busy"}).getvalue().count(b"\n") == 102
    assert len(api_as(admin).get(reverse("api-audit"), {"channel": "fhir"}).json()["results"]) == 2
