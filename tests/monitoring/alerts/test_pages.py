"""What the alerts' pages show and take, without a browser."""

from datetime import timedelta

import pytest
from django.urls import reverse

from monitoring.alerts import care, evidence, workflow
from monitoring.alerts.kinds import Kind
from monitoring.alerts.limits import FIELDS
from monitoring.alerts.models import Alert, Evidence, Policy
from monitoring.alerts.statistics import statistics_of
from tests.monitoring.alerts.bedside import ring
from tests.support.ward import api_as

LABELS = {
    "hr_high": "Heart rate high",
    "hr_low": "Heart rate low",
    "rr_high": "Breathing rate high",
    "rr_low": "Breathing rate low",
    "spo2_low": "SpO₂ low",
    "hr_trend": "Heart rate off baseline",
    "rr_trend": "Breathing rate off baseline",
    "irregular_pulse": "Irregular pulse",
    "breathing_pause": "Breathing pause",
    "no_signs_of_life": "No signs of life",
    "fall": "Suspected fall",
    "bed_exit": "Left the bed",
    "sitting_up": "Sitting up",
    "out_of_bed": "Not back in bed",
    "restless": "Restless",
    "turn_due": "Turn due",
    "prone": "Lying prone",
}
TECHNICAL_LABELS = {
    "device_silent": "Sensor silent",
    "devices_silent": "Several sensors silent",
    "wearable_silent": "Wearable silent",
    "wearable_late": "Wearable late",
    "wearable_wearer": "Check who wears it",
    "admission_waiting": "Admission waiting",
    "feed_down": "Admissions not arriving",
    "wrong_patient": "Check who is in the bed",
    "no_device": "No sensor",
    "not_seen": "Not seen in bed",
    "poor_signal": "Poor signal",
    "clock_wrong": "Sensor clock wrong",
    "analysis_behind": "Analysis behind",
    "messages_failing": "Messages not getting out",
    "test": "Test alert",
}


@pytest.fixture
def get(client, nurse):
    client.force_login(nurse)
    return lambda name, row, **query: client.get(reverse(name, args=[row.uuid]), query)


def test_the_list_names_each_kind_and_tells_the_patients_from_the_equipment(get, stay, ward, nurse):
    for kind in Kind:
        ring(stay, kind)
    workflow.resolve(Alert.objects.get(kind="hr_low"), nurse, "false")

    def listed(show):
        page = get("ward-alerts", ward, show=show)
        assert page.text.count('aria-current="page">' + dict(page.context["views"])[show]) == 1
        return {alert.kind: alert.label for alert in page.context["page"]}

    assert (listed("clinical"), listed("technical")) == (LABELS, TECHNICAL_LABELS)
    assert (list(listed(""))[-1], listed("").keys() - listed("unresolved").keys()) == ("hr_low", {"hr_low"})
    experimental = {alert.kind for alert in get("patient-alerts", stay.patient).context["page"] if alert.experimental}
    assert experimental == {"fall", "prone", "irregular_pulse"}


def test_an_alerts_page_draws_its_evidence_with_the_limits_in_view(get, alert):
    assert get("alert", alert).context["charts"] is None
    line = [[0, 3, 6], [70, None, 150]]
    trends = {"hr": line, "rr": [[0], [3]], "wearable_hr": line, "wearable_rr": line, "wearable_spo2": [[0], [80]]}
    data = {"limits": {"hr": [40, 130], "rr": [8, 28], "spo2": [90]}, "trends": trends}
    Evidence.objects.create(alert=alert, data=data | {"version": 1, "waves": {"breathing": line, "cardiac": line}})
    drawn = [
        (chart["label"], options["series"][0]["colour"], options["series"][0]["unit"], options["y"].get("range"))
        for chart in get("alert", alert).context["charts"]
        for options in [chart["options"]]
    ]
    assert drawn == [
        ("Heart rate", "hr", "/min", [36, 154]),
        ("Breathing rate", "rr", "/min", [0, 32]),
        ("Heart rate, from the wearable", "hr", "/min", [36, 154]),
        ("Breathing rate, from the wearable", "rr", "/min", [4, 154]),
        ("SpO₂, from the wearable", "third", "%", [76, 94]),
        ("Breathing waveform", "rr", "", None),
        ("Cardiac waveform", "hr", "", None),
    ]


def test_evidence_breaks_its_line_at_a_gap_and_keeps_the_limits_of_its_time(bedside, clock, doctor):
    for wait in (0, 7, 8):
        clock.wait(seconds=wait)
        bedside.show(3)
    alert = ring(bedside.stay)
    evidence.keep(alert)
    care.override(alert.patient, doctor, {"hr_high": 150}, "Fast AF", clock.now + timedelta(hours=1))
    evidence.keep(alert)
    data = Evidence.objects.get().data
    assert (data["trends"]["hr"][1], data["trends"]["rr"][1]) == ([70, 70, None, 70], [14, 14, None, 14])
    assert data["limits"] == {"hr": [40, 130], "rr": [8, 28], "spo2": [90]}


@pytest.mark.parametrize("back", ["/wards/", "//elsewhere.example/", "wards", ""])
def test_an_action_returns_only_to_a_page_of_this_site(get, client, alert, back):
    answer = client.post(reverse("alert-acknowledge", args=[alert.uuid]), {"next": back})
    assert answer.url == (back if back == "/wards/" else alert.get_absolute_url())


def test_the_history_gives_an_outcome_with_its_comment_if_there_is_one(stay, nurse):
    workflow.resolve(ring(stay), nurse, "treated")
    workflow.resolve(ring(stay, "rr_low"), nurse, "false", " Asleep ")
    assert [alert.steps.last().text for alert in Alert.objects.all()] == ["False alert. Asleep", "Treated."]


def test_the_care_page_and_api_show_what_was_set(get, client, patient, nurse, clock):
    care.switch(patient, nurse, turn_hours=2)
    clock.wait(hours=1)
    client.post(reverse("care-turned", args=[patient.uuid]))
    care.suspend(patient, nurse, "pause", 5)
    assert ("Turned." in get("care", patient).text, "Turn due every: 2 hours." in get("care", patient).text) == (
        True,
        True,
    )
    shown = api_as(nurse).get(f"/api/v1/care/{patient.uuid}/").data
    later = {
        name: shown[name] and clock.now.fromisoformat(shown[name]) - clock.now for name in ("pause_until", "next_turn")
    }
    assert later == {"pause_until": timedelta(minutes=5), "next_turn": timedelta(hours=2)}
    assert (shown["off_ward_until"], shown["override_until"], shown["comfort"]) == (None, None, False)


def test_the_range_of_each_limit_that_a_doctor_may_choose():
    assert {name: (field.least, field.most) for name, field in FIELDS.items()} == {
        **{"hr_low_extreme": (20, 150), "hr_low": (25, 160), "hr_high": (60, 240), "hr_high_extreme": (70, 250)},
        **{"rr_low_extreme": (3, 40), "rr_low": (4, 50), "rr_high": (15, 110), "rr_high_extreme": (20, 120)},
        **{"spo2_low_extreme": (60, 95), "spo2_low": (65, 97)},
        **{f"{vital}_seconds": (15, 600) for vital in ("hr", "rr", "spo2")},
        **{f"{vital}_extreme_seconds": (10, 120) for vital in ("hr", "rr", "spo2")},
        **{"pause_seconds": (15, 90), "poor_signal_seconds": (60, 3600)},
    }


def test_the_statistics_page_counts_the_chosen_period(get, stay, ward, nurse, clock):
    workflow.resolve(ring(stay), nurse, "treated")
    clock.wait(days=2)
    workflow.resolve(ring(stay, "rr_low"), nurse, "false")
    for days, count, false in [("1", 1, 100), ("7", 2, 50), ("nonsense", 2, 50)]:
        total = get("alert-statistics", ward, days=days).context["statistics"].total
        assert (total.count, total.percent_false) == (count, false)
    assert "Not monitored" in get("alert-statistics", ward).text
    assert statistics_of(ward, 1).coverage.unwatched == 86400


def test_the_shift_page_offers_the_doctors_to_put_on_call(get, ward, doctor):
    assert str(doctor.uuid) in get("shift", ward).text


def test_an_admin_sets_a_wards_waits_and_sees_its_last_test(client, admin, ward):
    client.force_login(admin)
    url = f"/manage/alerting/{ward.uuid}/policy/"
    assert 'name="high_minutes"' in client.get(url).text
    client.post(url, {"high_minutes": 3, "medium_minutes": "", "low_minutes": 60})
    waits = [Policy.of(ward).wait(priority) for priority in ("high", "medium", "low")]
    assert waits == [timedelta(minutes=3), None, timedelta(hours=1)]
    page = client.post(reverse("test-alert-send", args=[ward.uuid]), follow=True)
    assert (page.context["alert"].kind, "To the doctor on call" in page.text) == ("test", True)
    assert ward.name in client.get(reverse("alerting")).text


def test_a_refusal_names_who_may(nurse, admin, patient):
    assert api_as(nurse).get("/api/v1/users/").json()["detail"] == "Only admins may do this."
    assert api_as(admin).get("/api/v1/alerts/").json()["detail"] == "Only nurses and doctors may do this."
    assert api_as(nurse).post(f"/api/v1/care/{patient.uuid}/override/").json()["detail"] == "Only doctors may do this."
