from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from monitoring.analysis.summaries import catch_up
from monitoring.fhir import delivery, outcomes
from monitoring.models import Run
from monitoring.outbox.models import Message
from patients.models import Stay
from tests.monitoring.fhir.conftest import add_readings
from tests.monitoring.fhir.hospital import push_now, response, stored
from tests.support.ward import days_ago, make_patient

# The patient, the device, and 22 Observations.
TAKEN = [{"status": "201 Created"}] * 24
ADA = {"name": [{"text": "Ada Long"}]}


def outcome(text, code="multiple-matches", **more):
    return {
        "resourceType": "OperationOutcome",
        "issue": [{"severity": "error", "code": code, "diagnostics": text, **more}],
    }


@pytest.mark.parametrize(
    ("status", "answer", "result", "words"),
    [
        (200, response(TAKEN), "sent", ""),
        (200, b"<html><title>Sign in</title></html>", "waiting", "may be a sign-in page"),
        (204, b"", "waiting", "not with a FHIR transaction-response"),
        (200, b"[" * 100_000, "waiting", "not with a FHIR"),
        (200, response(TAKEN) | {"type": "searchset"}, "waiting", "not with a FHIR"),
        (200, response(TAKEN[1:]), "waiting", "for 23 of the 24 entries"),
        (200, response([*TAKEN[1:], None]), "waiting", "no status for entry 24 of 24"),
        (200, response([*TAKEN[1:], {"status": "503"}]), "waiting", "503 to entry 24 of 24 (Observation)"),
        (200, response([{"status": "422 No", "outcome": outcome("Bad")}, *TAKEN[1:]]), "failed", "matches): Bad."),
        (200, outcome("Invalid bundle"), "failed", "Invalid bundle"),
        (400, outcome("Unknown code"), "failed", "Unknown code"),
        (400, b"The plain HTTP request was sent to HTTPS port", "waiting", "answered 400."),
        (401, outcome("Token expired", "login"), "waiting", "Error (login): Token expired."),
        (409, outcome("Version conflict"), "waiting", "Version conflict"),
        (412, b"", "failed", "answered 412."),
        (500, outcome("Database timeout"), "waiting", "Database timeout"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_only_an_answer_that_takes_every_entry_is_a_delivery(hospital, push, run, status, answer, result, words):
    hospital.instead = lambda _: (status, answer)
    push_now()
    message = Message.objects.get()
    assert (message.status, bool(message.body)) == (result, result != "sent")
    assert words in message.error


def test_a_conflict_that_lasts_is_given_up_and_an_endless_answer_is_not_read(hospital, push, run, monkeypatch):
    hospital.instead = lambda _: (409, outcome("Conflict"))
    with monkeypatch.context() as patch:
        patch.setattr(delivery, "MAX_ANSWER_BYTES", 10)
        push_now()
    assert "with over" in Message.objects.get().error
    push_now(), push_now(), push_now()
    assert (Message.objects.get().status, len(hospital.received)) == ("failed", 3)


def test_a_refused_patient_is_shown_to_the_admin_and_holds_up_nobody(
    client, admin, hospital, push, run, free_bed, hour
):
    other = Stay.admit(make_patient(record_number="B2"), free_bed, days_ago(1))
    runs = [run, Run.objects.create(patient=other.patient, stay=other, assignment=run.assignment, sensor="force")]
    refusal = 412, outcome(f"HAPI-0958: search matched 2 resources: {run.patient}, born 1961-04-12, pulse 72.0")
    hospital.instead = lambda bundle: bundle["entry"][0]["resource"]["identifier"][0]["value"] != "B2" and refusal

    def more(minute):
        for each in runs:
            add_readings(each, hour + timedelta(minutes=minute), 2)
            catch_up(each)
        push_now()
        return [list(Message.objects.filter(patient=each.patient).values_list("status", "tries")) for each in runs]

    more(20), more(22), more(24)
    assert more(26) == [[("failed", 1)] * 2, [("sent", 1)] * 4]
    Message.objects.update(created=timezone.now() - timedelta(minutes=61))
    assert more(28)[0] == [("failed", 1)] * 3

    client.force_login(admin)
    page = reverse("fhir-push", args=[push.ward.uuid])
    assert run.patient.record_number in client.get(page).text
    for url in (page, reverse("fhir-pushes"), reverse("deliveries")):
        shown = client.get(url).text
        assert "answered 412. Error (multiple-matches): HAPI-0958: search matched 2 resources: …" in shown
        assert not any(hidden in shown for hidden in (run.patient.family_name, "1961-04", "72.0"))
    hospital.instead = lambda _: None
    client.post(page, {"again": ""})
    push_now()
    assert (Message.objects.unsent().count(), stored(hospital)["Heart rate"]) == (0, 19 + 9)


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Patient Ada Long is too long", "Patient … is too …"),
        ("Conflict with 山田 Müller-Lüdenscheidt, HIV clinic", "Conflict with …"),
        ("Value 172.5 of <b>x</b> is invalid\x00", "Value … of … is invalid…"),
        ("Bearer eyJh.bGc-iOi expired", "Bearer … expired"),
    ],
)
def test_an_outcome_keeps_only_its_technical_words(said, shown):
    given = outcome(said, "invalid", expression=["Observation.subject"])
    assert outcomes.describe(given, ADA) == f"Error (invalid) at Observation.subject: {shown}."


_ANY = st.recursive(
    st.none() | st.integers() | st.just("Zyzzyva 172"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("text"), inner),
    max_leaves=3,
)
_KEYS = st.sampled_from(["severity", "code", "details", "diagnostics", "expression", "location"])


@settings(max_examples=100, derandomize=True, deadline=None)
@given(_ANY | st.lists(st.dictionaries(_KEYS, _ANY), max_size=3))
def test_no_shape_of_outcome_crashes_or_lets_a_name_or_number_through(issues):
    shown = outcomes.describe({"resourceType": "OperationOutcome", "issue": issues}, ADA)
    assert "zyzzyva" not in shown.lower()
    assert not any(map(str.isdigit, shown))
