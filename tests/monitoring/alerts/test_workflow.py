"""Working alerts, by the methods, the pages and the API."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.urls import reverse

from monitoring.alerts import care, deadlines, workflow
from monitoring.alerts.board import board_of, doctor_on_call, fingerprint, tile_of
from monitoring.alerts.limits import BANDS, FIELDS
from monitoring.alerts.models import Alert
from monitoring.alerts.settings import limits_of
from monitoring.alerts.statistics import statistics_of
from tests.monitoring.alerts.bedside import ring
from tests.support.ward import api_as

DEFAULTS = {name: getattr(BANDS[0].limits, name) for name in FIELDS}


def history(alert):
    return [(step.action, step.by) for step in alert.steps.all()]


def at_once(*actions):
    """What each raised, if anything."""
    ready = threading.Barrier(len(actions))

    def act(action):
        try:
            alert = Alert.objects.get()
            ready.wait()
            action(alert)
        finally:
            connection.close()

    with ThreadPoolExecutor() as pool:
        return [future.exception() for future in [pool.submit(act, action) for action in actions]]


def test_of_two_nurses_acting_at_once_one_wins_and_the_other_is_told(transactional_db, alert, nurse, colleague):
    assert at_once(lambda a: workflow.acknowledge(a, nurse), lambda a: workflow.acknowledge(a, colleague)) == [None] * 2
    errors = at_once(lambda a: workflow.resolve(a, nurse, "treated"), lambda a: workflow.resolve(a, colleague, "false"))
    alert.refresh_from_db()
    assert history(alert) == [
        ("raised", None),
        ("acknowledged", alert.acknowledged_by),
        ("resolved", alert.resolved_by),
    ]
    [refusal] = filter(None, errors)
    assert f"{alert.resolved_by} has already resolved this alert" in str(refusal)


def test_a_late_tap_cannot_silence_what_has_just_become_worse(client, alert, stay, nurse):
    ring(stay, priority="high")
    client.force_login(nurse)
    url = reverse("alert-acknowledge", args=[alert.uuid])
    refused = client.post(url, {"priority": "medium"}, headers={"HX-Request": "true"})
    assert (refused.status_code, Alert.objects.get().status) == (409, "open")
    assert client.post(url, {"priority": "high", "next": "//example.org/"}).url == alert.get_absolute_url()
    assert Alert.objects.get().acknowledged_by == nurse


def test_a_snooze_is_shared_limited_lasts_its_time_and_can_be_undone(clock, alert, ward, nurse, colleague):
    def sounding():
        return board_of(ward).alerts[0].sounding

    with pytest.raises(ValidationError, match="1 to 30 minutes"):
        workflow.snooze(alert, nurse, 31)
    workflow.snooze(alert, nurse, 5)
    clock.wait(seconds=299)
    deadlines.end_what_has_run_out()
    before = fingerprint(ward)
    assert not sounding()
    # With no scheduler to end it.
    clock.wait(seconds=1)
    assert (sounding(), fingerprint(ward) == before) == (True, False)
    workflow.snooze(alert, nurse, 5)
    workflow.unsnooze(alert, colleague)
    assert (sounding(), history(alert)[-1]) == (True, ("woken", colleague))


def test_an_alert_that_closed_by_itself_can_still_be_called_false(bedside, nurse):
    bedside.show(120, hr=140)
    bedside.show(120)
    workflow.resolve(Alert.objects.get(), nurse, "false", "The bed's pump")
    assert Alert.objects.get().outcome == "false"


def test_the_api_lists_a_beds_alerts_and_works_them_to_a_close(alert, bed, free_bed, nurse, outsider, admin):
    api, url = api_as(nurse), f"/api/v1/alerts/{alert.uuid}/"
    [row] = api.get(f"/api/v1/alerts/?bed={bed.uuid}").json()["results"]
    assert (row["kind"], row["priority"], row["status"], row["technical"]) == ("hr_high", "medium", "open", False)
    assert api.get(f"/api/v1/alerts/?bed={free_bed.uuid}").json()["results"] == []
    assert api_as(outsider).get(f"/api/v1/alerts/?bed={bed.uuid}").json()["results"] == []
    assert [api_as(user).post(f"{url}acknowledge/").status_code for user in (outsider, admin)] == [404, 403]
    assert api.get("/api/v1/alerts/?bed=1").status_code == 400
    for action, given, status in [
        ("snooze", {"minutes": 10**30}, 400),
        ("snooze", {"minutes": 5}, 200),
        ("unsnooze", {}, 200),
        ("acknowledge", {}, 200),
        ("comment", {"text": " "}, 400),
        ("comment", {"text": "Seen"}, 200),
        ("resolve", {"outcome": "ended"}, 400),
        ("resolve", {"outcome": "treated"}, 200),
        ("resolve", {"outcome": "treated"}, 200),
        ("resolve", {"outcome": "false"}, 400),
    ]:
        assert api.post(f"{url}{action}/", given, format="json").status_code == status, (action, given)
    steps = [(step["action"], step["by"]) for step in api.get(url).json()["steps"]]
    assert steps[1:] == [(action, "nurse") for action in ("snoozed", "woken", "acknowledged", "commented", "resolved")]


def test_the_api_sets_how_a_patient_is_watched(patient, nurse, doctor, clock):
    api, url = api_as(nurse), f"/api/v1/care/{patient.uuid}/"
    assert api.patch(url, {"turn_hours": 5}, format="json").status_code == 400
    switches = api.patch(url, {"bed_exit": True}, format="json").json()["switches"]
    assert (switches["bed_exit"], switches["fall"], switches["prone"]) == (True, True, False)
    assert api.post(f"{url}suspend/", {"suspension": "pause"}).json()["pause_until"]
    assert api.post(f"{url}resume/", {"suspension": "pause"}).json()["pause_until"] is None
    given = {"limits": {"hr_high": 150}, "reason": "AF", "until": clock.now + timedelta(days=1)}
    assert api.post(f"{url}override/", given, format="json").status_code == 403
    for wrong in ({"limits": {"hr_high": 170}}, {"limits": {}}, {"until": clock.now + timedelta(days=15)}):
        assert api_as(doctor).post(f"{url}override/", given | wrong, format="json").status_code == 400
    assert api_as(doctor).post(f"{url}override/", given, format="json").json()["limits"]["hr_high"] == 150


def test_a_comment_stays_text(client, alert, nurse):
    client.force_login(nurse)
    page = client.post(reverse("alert-comment", args=[alert.uuid]), {"text": "<b>x</b>"}, follow=True).text
    assert "&lt;b&gt;x&lt;/b&gt;" in page


def test_a_pause_is_limited_cancellable_and_recorded(client, patient, nurse, colleague):
    client.force_login(nurse)
    url = reverse("care-suspend", args=[patient.uuid, "pause"])
    assert "1 to 30 minutes" in client.post(url, {"minutes": 31}, follow=True).text
    assert "whole number" in client.post(url, {"minutes": "x"}, follow=True).text
    assert "Alerts are paused for care" in client.post(url, follow=True).text
    care.resume(patient, colleague, "pause")
    changes = [(change.text, change.by) for change in patient.care_changes.all()]
    assert changes == [("Pause for care ended.", colleague), ("Pause for care began, for 15 minutes.", nurse)]


def test_a_nurse_switches_alerts_on_for_a_patient(client, patient, nurse):
    client.force_login(nurse)
    client.post(reverse("care", args=[patient.uuid]), {"bed_exit": "on", "fall": "on", "turn_hours": 4})
    assert patient.care_changes.get().text == "Leaving the bed: on. Turn due every: 4 hours."
    assert tile_of(patient).next_turn


def test_only_a_doctor_overrides_limits_and_must_give_a_reason(client, patient, nurse, doctor):
    url, given = reverse("override", args=[patient.uuid]), DEFAULTS | {"hr_high": 150, "hours": 336, "reason": "AF"}
    client.force_login(nurse)
    assert client.post(url, given).status_code == 403
    client.force_login(doctor)
    for wrong in ({"reason": " "}, {"hours": ""}, {"hr_high": 170}, {"hr_high": 130}, {"hr_seconds": 9999}):
        assert client.post(url, given | wrong).context["form"].errors, wrong
    assert "Heart rate high 150, in place of 130" in client.post(url, given, follow=True).text
    client.post(reverse("override-end", args=[patient.uuid]))
    assert limits_of(patient).hr_high == 130


def test_a_doctor_changes_a_wards_limits(client, ward, patient, doctor):
    client.force_login(doctor)
    page = client.post(reverse("band-limits", args=[ward.uuid, "adult"]), DEFAULTS | {"rr_high": 24}, follow=True).text
    assert (limits_of(patient).rr_high, "Breathing high 24" in page) == (24, True)


def test_nurses_take_patients_for_a_shift_and_name_the_doctor_on_call(
    client, stay, ward, nurse, doctor, outsider, clock
):
    client.force_login(nurse)
    url, given = reverse("shift", args=[ward.uuid]), {"action": "assign", "hours": 8, "stays": stay.uuid}
    assert client.post(url, given | {"nurse": outsider.uuid}).context["form"].errors
    client.post(url, given | {"nurse": nurse.uuid})
    client.post(url, {"action": "on_call", "doctor": doctor.uuid})
    assert (tile_of(stay.patient).nurse, doctor_on_call(ward)) == (nurse, doctor)
    clock.wait(hours=8)
    assert tile_of(stay.patient).nurse is None


def test_statistics_count_per_patient_day_and_show_an_admin_no_patient(clock, stay, ward, nurse, admin, client):
    for seconds, kind, outcome in [(10, "hr_high", "false"), (20, "rr_low", "treated"), (90, "bed_exit", "treated")]:
        alert = ring(stay, kind)
        clock.wait(seconds=seconds)
        workflow.acknowledge(alert, nurse)
        workflow.resolve(alert, nurse, outcome)
    ring(stay, "device_silent")
    total = statistics_of(ward, 7).total
    assert total.per_patient_day == pytest.approx(4 / ((clock.now - stay.start) / timedelta(days=1)))
    assert (total.median_seconds, round(total.percent_false), total.unacknowledged) == (20, 33, 1)
    assert statistics_of(ward, 1).total.per_patient_day == 4
    client.force_login(admin)
    page = client.get(reverse("alert-statistics", args=[ward.uuid])).text
    assert ("33%" in page, stay.patient.family_name in page) == (True, False)


@pytest.mark.parametrize(
    ("kind", "priority", "minutes"),
    [
        *((kind, "high", 5) for kind in ("hr_high", "hr_low", "rr_high", "rr_low", "spo2_low", "prone")),
        *((kind, "high", 2) for kind in ("breathing_pause", "no_signs_of_life")),
        *((kind, "medium", 720) for kind in ("hr_trend", "rr_trend")),
        *((kind, "medium", 30) for kind in ("out_of_bed", "turn_due")),
        *((kind, "medium", 15) for kind in ("devices_silent", "analysis_behind")),
        *((kind, "low", 60) for kind in ("restless", "device_silent", "poor_signal", "clock_wrong", "wearable_late")),
        *((kind, "low", 240) for kind in ("not_seen", "wearable_silent", "messages_failing")),
        ("no_device", "low", 720),
        ("no_device", "medium", 60),
    ],
)
def test_an_alert_resolved_while_its_condition_goes_on_rings_again_in_time(stay, nurse, clock, kind, priority, minutes):
    workflow.resolve(first := ring(stay, kind, priority), nurse, "no_action")
    clock.wait(minutes=minutes, seconds=-1)
    assert ring(stay, kind, priority) == first
    clock.wait(seconds=1)
    assert ring(stay, kind, priority).status == "open"
