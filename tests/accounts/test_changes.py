import pytest
from django.apps import apps
from django.db import transaction
from django.test import Client
from django.urls import reverse

from accounts import invitations
from accounts.audit import changes
from accounts.audit.hooks import paths_to_patient
from accounts.audit.watched import WATCHED
from accounts.models import Entry
from devices.models import Assignment
from monitoring.alerts.models import WardLimits
from monitoring.outbox.models import Channel
from patients.models import Stay
from tests.accounts.conftest import NEW, set_password, sign_in
from tests.support.ward import api_as, days_ago, make_patient, make_user


def recorded(*fields, **only):
    return list(Entry.objects.filter(**only).order_by("pk").values_list(*fields))


def change(by, user, **fields):
    assert api_as(by).patch(reverse("api-user-detail", args=[user.uuid]), fields, format="json").status_code == 200
    user.refresh_from_db()


def read_is_flagged(user, patient):
    assert api_as(user).get(reverse("api-patient-detail", args=[patient.uuid])).status_code == 200
    return Entry.objects.filter(patient=patient.uuid).first().self_granted


@pytest.mark.parametrize("label", WATCHED)
def test_every_watched_field_exists_and_is_no_patients(label):
    model, watch = apps.get_model(label), WATCHED[label]
    assert model not in paths_to_patient()
    shown = {type(model._meta.get_field(name)).__name__ for name in f"{watch.shown} {watch.access}".split()}
    assert not any(kind.startswith("Encrypted") for kind in shown)
    assert all(model._meta.get_field(name) for name in watch.hidden.split())


def test_an_admin_who_makes_herself_a_doctor_reads_and_changes_back_leaves_the_whole_story(
    client, admin, ward, patient
):
    client.force_login(admin)
    form = {"username": "admin", "email": admin.email, "is_admin": "on", "wards": [ward.uuid]}
    client.post(reverse("user", args=[admin.uuid]), {**form, "role": "doctor"})
    client.get(reverse("patient-notes", args=[patient.uuid]))
    client.post(reverse("user", args=[admin.uuid]), {**form, "role": ""})
    assert recorded("action", "subject", "field", "old", "new", "self_granted", username="admin", channel="page")[
        1:
    ] == [
        ("changed", "User admin", "role", "", "doctor", True),
        ("viewed", "", "", "", "", True),
        ("changed", "User admin", "role", "doctor", "", False),
    ]
    page = client.get(reverse("audit"), {"self_granted": "on"})
    assert [number for _, number in page.context["entries"]] == [patient.record_number, None]
    assert "access 1 time, and 1 record was opened" in page.text
    assert not admin.self_grants.exists()


def test_only_reads_on_the_ward_that_she_gave_herself_are_flagged_until_another_admin_confirms(
    client, ward, other_ward, patient, admin
):
    sister = make_user("sister", ward, role="nurse", is_admin=True)
    other = Stay.admit(make_patient(), other_ward.beds.create(name="1")).patient
    change(sister, sister, wards=[ward.uuid, other_ward.uuid])
    assert recorded("old", "new", "self_granted", field="wards") == [("Birch", "Birch, Cedar", True)]
    assert (read_is_flagged(sister, patient), read_is_flagged(sister, other)) == (False, True)
    for confirmer, flagged in ((sister, True), (admin, False)):
        client.force_login(confirmer)
        client.post(reverse("user-security", args=[sister.uuid]), {"action": "confirm"})
        assert read_is_flagged(sister, other) == flagged


def test_stepping_down_part_of_the_way_does_not_clear_the_flag(admin, patient):
    for role in ("nurse", "doctor", "nurse"):
        change(admin, admin, role=role)
    assert read_is_flagged(admin, patient)


def test_access_from_another_admin_is_not_flagged(admin, outsider, ward, patient):
    change(admin, outsider, role="doctor", wards=[ward.uuid])
    assert not read_is_flagged(outsider, patient)
    assert not Entry.objects.filter(self_granted=True).exists()


def test_a_flagged_read_is_not_folded_into_an_earlier_plain_one(client, ward, patient):
    client.force_login(sister := make_user("sister", ward, role="nurse", is_admin=True))
    client.get(page := reverse("patient-notes", args=[patient.uuid]))
    change(sister, sister, role="doctor")
    client.get(page)
    assert recorded("self_granted", action="viewed") == [(False,), (True,)]


def test_an_account_whose_password_an_admin_chose_is_flagged(client, admin, nurse, patient):
    client.force_login(admin)
    set_password(client, invitations.link_to_set_password(nurse))
    sign_in(Client(), nurse, NEW)
    assert recorded("username", "subject", self_granted=True) == [("admin", "User nurse")]
    assert read_is_flagged(nurse, patient)


def test_a_command_is_recorded_from_either_end_of_a_membership_and_not_if_rolled_back(ward, nurse, outsider):
    with changes.by_command("import"):
        with transaction.atomic():
            nurse.wards.clear()
            transaction.set_rollback(True)
        ward.members.add(nurse, outsider)
        nurse.save()
        ward.members.clear()
    assert recorded("route", "subject", "old", "new") == [
        ("import", "User outsider", "Cedar", "Birch, Cedar"),
        ("import", "User nurse", "Birch", ""),
        ("import", "User outsider", "Birch, Cedar", "Cedar"),
    ]


def test_a_device_that_moves_is_recorded(device, free_bed):
    with changes.by_command("import"):
        Assignment.begin(device, free_bed)
    assert recorded("kind", "subject", "field", "detail") == [
        ("assignment", f"Device {device} on Birch, bed 1", "end", ""),
        ("assignment", f"Device {device} on Birch, bed 2", "", "Added"),
    ]


def test_secrets_and_clinical_values_are_left_out(ward, device):
    with changes.by_command("test"):
        channel = Channel.objects.create(ward=ward, name="Pager", transport="webhook", address="https://a.org/hush")
        channel.address = "https://b.org/hush"
        channel.save()
        channel.delete()
        device.issue_token()
        WardLimits.objects.create(ward=ward, band="adult", values={"hr_high": 137.25})
    trail = str(list(Entry.objects.values()))
    assert not [secret for secret in ("hush", channel.secret, device.token_digest, "137.25") if secret in trail]
    assert recorded("field", "old", "new", detail="") == [
        ("address", "https://a.org…", "https://b.org…"),
        ("token_digest", "(hidden)", "(hidden)"),
    ]
    assert recorded("detail", kind="channel") == [("Added",), ("",), ("Removed",)]


def test_only_a_readmission_that_opens_another_wards_record_is_flagged(
    client, stay, other_ward, free_bed, outsider, admin
):
    far = other_ward.beds.create(name="1")
    stay.discharge(days_ago(1.9))
    Stay.admit(stay.patient, free_bed, days_ago(1.8)).transfer(far, days_ago(1.7)).transfer(free_bed, days_ago(1.6))
    stay.patient.stays.first().discharge(days_ago(1))
    assert not Entry.objects.exists()
    client.force_login(outsider)
    with changes.by(lambda: changes.Actor(outsider, "page")):
        Stay.admit(stay.patient, far)
    found = api_as(admin).get(reverse("api-audit"), {"action": "readmitted"}).json()["results"]
    assert [(row["username"], row["patient"], row["old"], row["new"]) for row in found] == [
        ("outsider", str(stay.patient.uuid), "Birch", "Cedar")
    ]


def test_the_filters_say_who_did_what_to_whom(admin, nurse, outsider, other_ward):
    change(admin, nurse, role="doctor")
    change(admin, nurse, username="ngozi")
    change(admin, outsider, wards=[])

    def fields(**query):
        return [row["field"] for row in api_as(admin).get(reverse("api-audit"), query).json()["results"]]

    assert fields(subject="NGOZI") == fields(subject=nurse.uuid) == ["username", "role"]
    assert fields(kind="access") == ["wards", "role"]
    assert fields(subject="Cedar", username="admin") == ["wards"]
