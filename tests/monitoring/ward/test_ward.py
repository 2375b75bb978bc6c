from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from monitoring.models import Summary
from monitoring.ward import sparklines
from monitoring.web.recent_rates import rates_of
from patients.notes.models import Note
from tests.monitoring.alerts.bedside import ring
from tests.monitoring.ward.scenes import admit, observe, read, summarised, url
from tests.support.ward import days_ago, make_user


def busy_bed(ward, name, nurse):
    stay = admit(ward, name)
    read(stay)
    summarised(stay, 60, 0.1)
    ring(stay)
    Note.objects.create(patient=stay.patient, author=nurse, text="Settled")


@pytest.mark.parametrize("page", ["ward", "ward-sync", "ward-review", "ward-handover", "patients", "devices"])
def test_queries_do_not_grow_with_beds(client, ward, page):
    user = make_user("both", ward, role="doctor", is_admin=True)
    client.force_login(user)

    def queries():
        address = url(page, ward) if page.startswith("ward") else url(page)
        client.get(address)
        with CaptureQueriesContext(connection) as made:
            assert client.get(address).status_code == 200
        return len(made)

    busy_bed(ward, "1", user)
    with_one = queries()
    for name in "234":
        busy_bed(ward, name, user)
    assert queries() == with_one


def test_the_minutes_are_read_once_for_tiles_and_never_for_the_strip_alone(client, nurse, stay):
    observe(stay.patient, nurse)
    summarised(stay, 60, 0.3, hr=142)
    client.force_login(nurse)
    for query, reads in [("?tiles", 1), ("", 0)]:
        with CaptureQueriesContext(connection) as made:
            page = client.get(url("ward-board", stay.bed.ward) + query).text
        assert sum("monitoring_summary" in each["sql"] for each in made) == reads
        assert page.count("badge advised") == reads


def test_a_tile_and_the_strip_link_to_their_own_patient_and_alert(client, nurse, stay):
    alert = ring(stay)
    client.force_login(nurse)
    page = client.get(url("ward", stay.bed.ward)).text
    links = [url("patient", stay.patient), url("alert", alert), url("alert-acknowledge", alert)]
    assert [page.count(f'="{link}"') for link in links] == [1, 1, 2]


def test_rates_come_in_order_with_their_exact_times(stay):
    summarised(stay, 60, 0.05, hr=61)
    summarised(stay, 60, 0.2, 0.1)
    Summary.objects.filter(pk=Summary.objects.earliest("time").pk).update(hr=None, rr=None)
    stored = [(each.time.timestamp(), each.hr, each.rr) for each in Summary.objects.order_by("time")]
    assert rates_of([stay.patient_id], 60, days_ago(1), days_ago(0)) == {stay.patient_id: stored[1:]}


def test_the_server_never_writes_a_rate_that_could_freeze(client, nurse, stay):
    read(stay, hr=187)
    client.force_login(nurse)
    for address in (url("ward", stay.bed.ward), url("patient", stay.patient)):
        page = client.get(address).text
        assert 'data-rate="hr"' in page
        assert ">187" not in page


def test_a_wall_display_is_never_sent_a_name(client, ward, stay):
    stay.patient.simulated = True
    stay.patient.save()
    ring(stay)
    client.force_login(make_user("wall", ward, role="display"))
    for address in ("/", url("ward-board", ward) + "?tiles&view=all"):
        page = client.get(address, follow=True).text
        assert "Heart rate high" in page
        assert "Simulated" in page
        assert not any(secret in page for secret in ("Okafor", str(stay.patient.uuid), "Acknowledge"))


def test_the_start_page_returns_to_the_ward_last_shown(client, nurse, other_ward):
    nurse.wards.add(other_ward)
    client.force_login(nurse)
    client.get(url("ward", other_ward))
    assert client.get("/").url == url("ward", other_ward)
    nurse.wards.clear()
    assert "You have no ward yet" in client.get("/").text


def test_a_gap_lifts_the_pen_and_a_steady_rate_is_flat(stay):
    summarised(stay, 60, 0.4, 0.3)
    summarised(stay, 60, 0.1)
    path = sparklines.of_patients([stay.patient_id], timedelta(minutes=30), 60)[stay.patient_id]["hr"]
    assert path.count("M") == 2
    assert path.count(" 10.0") == path.count(" ")


def test_the_review_puts_the_most_changed_first(client, doctor, ward):
    admit(ward, "1", family_name="Newcomer")
    for name, recent in [("Steady", 71), ("Rising", 100), ("Slowing", 58)]:
        stay = admit(ward, name, family_name=name)
        summarised(stay, 3600, 40, 8, hr=70)
        summarised(stay, 600, 2, hr=recent)
    client.force_login(doctor)
    rows = client.get(url("ward-review", ward)).context["rows"]
    assert [row["tile"].stay.patient.family_name for row in rows] == ["Rising", "Slowing", "Steady", "Newcomer"]


def test_the_handover_covers_the_shift_and_no_more(client, nurse, stay):
    summarised(stay, 60, 14, 13, hr=150)
    summarised(stay, 60, 3, 2, hr=60)
    summarised(stay, 60, 1, hr=81)
    for text, more in [
        ("Slept well", {}),
        ("Old news", {"written": days_ago(1)}),
        ("Oops", {"struck_out": days_ago(0)}),
    ]:
        Note.objects.create(patient=stay.patient, author=nurse, text=text, **more)
    client.force_login(nurse)
    (row,) = client.get(url("ward-handover", stay.bed.ward)).context["rows"]
    assert [row["rates"][name] for name in ("hr_low", "hr_mean", "hr_high")] == [60, 70.5, 81]
    assert (row["shares"].percent_watched, row["shares"].unwatched) == (0, 12 * 3600)
    assert [note.text for note in row["notes"]] == ["Slept well"]


def test_the_handover_lists_once_each_who_left_even_for_a_nurse_of_both_wards(client, nurse, ward, other_ward):
    nurse.wards.add(other_ward)
    admit(ward, "A").transfer(ward.beds.create(name="B")).transfer(other_ward.beds.create(name="1"))
    admit(ward, "C").transfer(ward.beds.create(name="D")).discharge()
    client.force_login(nurse)
    shown = client.get(url("ward-handover", ward)).context
    assert [stay["bed__name"] for stay in shown["transferred"]] == ["B"]
    assert [stay.bed.name for stay in shown["discharged"]] == ["D"]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("", ["Okafor"]),
        ("okaf, ada", ["Okafor"]),
        ("иванова", ["Иванова"]),
        ("31/01/1950", ["Иванова"]),
        ("east", ["Okafor"]),
        ("elsewhere", []),
        ("%", []),
        ("\x00", ["Okafor"]),
    ],
)
def test_search(client, nurse, ward, other_ward, query, found):
    admit(ward, "East")
    admit(ward, "West", family_name="Иванова", given_name="Анна", birth_date=date(1950, 1, 31)).discharge()
    admit(other_ward, "East", family_name="Elsewhere")
    client.force_login(nurse)
    assert [patient.family_name for patient in client.get(url("patients"), {"q": query}).context["page"]] == found
