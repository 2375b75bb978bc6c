import re
from datetime import UTC, datetime, timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe

from analytics.results import Event, Interval
from analytics.terms import EventKind
from benchmarks.site.waiting import wait_until
from monitoring.nights import figures
from tests.monitoring.nights.stored import store

EVENING = datetime(2024, 1, 10, 23, tzinfo=UTC)
SHORT = [("empty", 1), ("awake", 2), ("asleep", 8)]


def text(response):
    return " ".join(re.sub(r"<[^>]+>", " ", response.text).split())


def test_a_report_gives_the_figures_and_no_index_from_too_little_signal(client, nurse, patient):
    store(patient, EVENING, *SHORT, intervals=[Interval(t, 1.0) for t in range(200, 300)])
    client.force_login(nurse)
    page = text(client.get(patient.nights.get().get_absolute_url()))
    assert "Asleep 8 min of 10 min in bed Sleep efficiency 80% 23:01 to 23:11 Time to fall asleep 2 min" in page
    assert "Estimated AHI Not given" in page
    assert "Mean NN 1000 ms SDNN 0 ms RMSSD 0 ms" in page


@pytest.mark.parametrize(("kind", "words"), [("empty", "Nobody was seen"), ("no signs", "could not be judged")])
def test_a_night_without_sleep_says_why(client, nurse, patient, kind, words):
    store(patient, EVENING, (kind, 2))
    client.force_login(nurse)
    assert words in text(client.get(patient.nights.get().get_absolute_url()))
    assert "Wed 10 Jan 2024" in text(client.get(f"/patients/{patient.uuid}/nights/"))


def test_who_may_see_a_night(client, patient, nurse, outsider, admin):
    store(patient, EVENING, ("awake", 1))
    for user, status in ((outsider, 404), (admin, 403), (nurse, 200)):
        client.force_login(user)
        assert [client.get(f"/patients/{patient.uuid}/nights/{end}").status_code for end in ("", "2024-01-10/")] == [
            status
        ] * 2
    assert [
        client.get(f"/patients/{patient.uuid}/nights/{day}/").status_code for day in ("2024-01-11", "2024-13-45")
    ] == [404, 404]


def test_the_same_clock_time_lines_up_on_23_24_and_25_hour_days(client, nurse, patient):
    for six_in_london in ("2024-03-31T05:00Z", "2024-06-01T05:00Z", "2024-10-27T06:00Z"):
        store(patient, datetime.fromisoformat(six_in_london), ("asleep", 6))
    for night in patient.nights.all():
        assert figures.strip(night) == [("state-pause", 18 * 60, 6)]
        assert [clock for _, clock in figures.timeline(night)["ticks"]] == ["06:00", "07:00"]
    client.force_login(nurse)
    assert "this day had 25 hours" in text(client.get(patient.nights.first().get_absolute_url()))


def test_the_hour_that_comes_twice_is_drawn_twice(patient):
    store(patient, datetime(2024, 10, 26, 23, 50, tzinfo=UTC), ("awake", 5), ("gap", 125), ("asleep", 5))
    timeline = figures.timeline(patient.nights.get())
    assert [clock for _, clock in timeline["ticks"]] == ["00:00", "01:00", "01:00", "02:00", "03:00"]
    assert timeline["rows"][2].bars[0][0] == timeline["ticks"][3][0]


def test_weight_is_followed_from_day_to_day(client, nurse, patient):
    for day, kg in enumerate((71.5, 70.9, 69.4)):
        store(patient, EVENING + timedelta(days=day), ("awake", 1))
        patient.nights.filter(date=EVENING.date() + timedelta(days=day)).update(weight_kg=kg)
    client.force_login(nurse)
    assert "Down 2.1 kg from 10 Jan to 12 Jan" in text(client.get(f"/patients/{patient.uuid}/nights/"))


def test_the_fullest_report_prints_on_one_page_and_both_pages_pass_axe(open_page, nurse, patient):
    events = [Event(kind, 300, 320) for kind in EventKind]
    store(patient, datetime(2024, 10, 26, 22, tzinfo=UTC), *SHORT, ("no signs", 30), ("asleep", 6), events=events)
    # Beside a live server, the report is built on one of its threads.
    wait_until(lambda: patient.nights.get().built_at)
    page = open_page(nurse, f"/patients/{patient.uuid}/nights/")
    page.get_by_role("link", name="Sat 26 Oct 2024").click()
    page.get_by_text("Suspected falls").wait_for()
    assert page.errors == []
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
    assert Axe().run(page).response["violations"] == []
    page.go_back()
    assert Axe().run(page).response["violations"] == []
