from datetime import timedelta

import pytest
from django.urls import reverse

from patients.models import Stay
from patients.observations.latest import news_of
from patients.observations.models import Observation
from tests.support.ward import api_as

WELL = {
    "rr": 16,
    "spo2": 97,
    "oxygen": False,
    "systolic": 120,
    "pulse": 70,
    "consciousness": "alert",
    "temperature": 37,
}


@pytest.fixture
def url(client, nurse, patient):
    client.force_login(nurse)
    return reverse("observation-new", args=[patient.uuid])


def news(patient):
    return news_of([patient]).get(patient.pk)


@pytest.mark.parametrize("state", ["confused", "voice", "pain", "unresponsive"])
def test_the_form_gives_the_score_the_response_and_the_next_time(client, url, patient, clock, state):
    page = client.post(url, WELL | {"consciousness": state, "oxygen": True}, follow=True).text
    assert (news(patient).total, news(patient).due) == (5, clock.now + timedelta(hours=1))
    assert ("Urgent: call a doctor" in page, "Overdue" in page) == (True, False)
    clock.wait(hours=1)
    assert news(patient).overdue


def test_only_fresh_sensor_values_are_offered_and_they_must_be_confirmed(client, url, bedside, clock):
    bedside.show(3, hr=88.4, rr=17.6)
    offered = client.get(url).context["form"].initial
    given = WELL | {name: value for name, value in offered.items() if name.startswith("sensor")} | {"pulse": 88}
    assert (offered["pulse"], offered["rr"]) == (88, 18)
    assert list(client.post(url, given).context["form"].errors) == ["confirmed"]
    client.post(url, given | {"confirmed": "on"})
    entry = Observation.objects.get()
    assert (entry.pulse_from_sensor, entry.rr_from_sensor) == (True, False)
    clock.wait(seconds=16)
    assert client.get(url).context["form"].initial["pulse"] is None
    clock.wait(minutes=15)
    assert "not from that time" in client.post(url, given | {"confirmed": "on"}).text


@pytest.mark.parametrize(
    "wrong",
    [{"spo2": 101}, {"temperature": 98.6}, {"temperature": 36.85}, {"pulse": 700}, {"taken": "2999-01-01T10:00"}],
)
def test_an_impossible_value_is_refused(client, url, wrong):
    assert list(client.post(url, WELL | wrong).context["form"].errors) == list(wrong)


def test_an_empty_form_is_refused(client, url):
    assert "at least one" in client.post(url, {}).text


def test_there_is_no_total_until_the_sixteenth_birthday(client, url, patient, clock):
    clock.now = clock.now.replace(month=6, day=15, year=clock.now.year - 1)
    for day, total in [(16, None), (15, 0)]:
        patient.birth_date = clock.now.date().replace(year=clock.now.year - 16, day=day)
        patient.save()
        client.post(url, WELL)
        assert Observation.objects.first().total == total


def test_an_incomplete_set_brings_the_next_one_forward_but_never_puts_it_off(client, url, patient, clock):
    client.post(url, WELL | {"pulse": 95})
    due = clock.now + timedelta(hours=4)
    clock.wait(minutes=10)
    client.post(url, {"temperature": 37})
    assert (news(patient).total, news(patient).due) == (1, due)
    client.post(url, {"systolic": 80})
    assert (news(patient).total, news(patient).due) == (None, clock.now + timedelta(hours=1))


def test_a_correction_keeps_the_wrong_entry(client, url, patient, nurse, clock):
    client.post(url, WELL | {"rr": 61})
    wrong = Observation.objects.get()
    correct = reverse("observation-correct", args=[patient.uuid, wrong.uuid])
    clock.wait(minutes=5)
    assert "reason" in client.post(correct, WELL).context["form"].errors
    page = client.post(correct, WELL | {"reason": "Digits swapped"}, follow=True).text
    wrong.refresh_from_db()
    assert (wrong.rr, wrong.withdrawn_by, wrong.correction.time, news(patient).total) == (61, nurse, wrong.time, 0)
    assert "Digits swapped" in page
    assert "already corrected" in client.post(correct, WELL | {"reason": "Again"}).text
    client.post(reverse("observation-withdraw", args=[patient.uuid, wrong.correction.uuid]), {"reason": "Wrong bed"})
    assert (news(patient), Observation.objects.count()) == (None, 2)


def test_a_score_lasts_through_a_transfer_but_not_into_another_admission(client, url, stay, patient, free_bed):
    client.post(url, WELL)
    moved = stay.transfer(free_bed)
    assert news(patient).total == 0
    moved.discharge()
    Stay.admit(patient, free_bed)
    assert news(patient) is None


def test_the_api_enters_and_withdraws_a_set(patient, nurse, outsider):
    api, url, given = api_as(nurse), "/api/v1/observations/", WELL | {"patient": patient.uuid, "pulse": 115}
    assert api_as(outsider).post(url, given, format="json").status_code == 400
    assert api.post(url, given | {"time": "2001-01-01T10:00Z"}, format="json").status_code == 400
    entered = api.post(url, given, format="json").json()
    assert (entered["total"], entered["by"], news(patient).total) == (2, "nurse", 2)
    assert api.post(f"{url}{entered['id']}/withdraw/", {"reason": "Wrong bed"}).json()["withdrawn"]
    assert api.get(f"{url}?patient={patient.uuid}&standing=true").json()["results"] == []


@pytest.mark.parametrize(
    ("later", "shown"),
    [
        ([{"rr": 30}], "NEWS2 <b>8</b>"),
        ([{"rr": 16}], "NEWS2 <b>8</b>"),
        ([{"rr": 30, "spo2": 80, "pulse": 140}], "NEWS2 <b>≥9</b>"),
        ([{"rr": 30, "spo2": 80, "pulse": 140}, {"rr": 30}, {"temperature": 37}], "NEWS2 <b>≥9</b>"),
    ],
)
def test_an_incomplete_set_never_takes_the_red_score_off_the_tile(client, url, ward, patient, clock, later, shown):
    for signs in [WELL | {"rr": 25, "oxygen": True, "consciousness": "voice"}, *later]:
        clock.wait(minutes=1)
        assert client.post(url, signs).status_code == 302
    assert (news(patient).tone, shown in client.get(reverse("ward", args=[ward.uuid])).text) == ("high", True)
    clock.wait(minutes=1)
    client.post(url, WELL)
    assert (news(patient).total, news(patient).tone) == (0, "")


def test_a_worrying_incomplete_set_hides_a_reassuring_total(client, url, patient, clock):
    for signs in (WELL, {"rr": 30, "pulse": 120}):
        clock.wait(minutes=1)
        client.post(url, signs)
    assert (news(patient).total, news(patient).at_least, news(patient).tone) == (None, 5, "medium")


def test_a_corrected_birth_date_scores_the_sets_again(client, url, nurse, patient, clock):
    client.post(url, WELL | {"rr": 25, "oxygen": True})
    for born, total in [(clock.now.date() - timedelta(days=3000), None), (patient.birth_date, 5)]:
        assert api_as(nurse).patch(f"/api/v1/patients/{patient.uuid}/", {"birth_date": born}).status_code == 200
        assert (Observation.objects.get().total, news(patient).total, bool(news(patient).due)) == (
            total,
            total,
            bool(total),
        )
