"""Who is told of an alert, and when."""

from datetime import timedelta

import pytest
from django.urls import reverse

from monitoring import scheduler
from monitoring.alerts import care, escalation, wards, workflow
from monitoring.alerts.kinds import Condition, Kind, Priority
from monitoring.alerts.models import Alert, Shift
from monitoring.alerts.raising import AlertTarget
from monitoring.outbox.models import Channel, Message
from monitoring.outbox.sending import send_due
from patients.models import Bed, Stay
from tests.monitoring.alerts.bedside import ring
from tests.monitoring.alerts.chain import DOCTOR, NURSE, WARD
from tests.support.ward import make_patient, make_user


def test_it_goes_to_the_nurse_the_ward_and_the_doctor_and_then_reminds(told, stay):
    ring(stay, priority="high")
    assert [told(minutes) for minutes in (0, 1, 1, 2, 5, 1)] == [[NURSE], [], [WARD], [DOCTOR], [], [DOCTOR, WARD]]


def test_acknowledging_stops_it_and_a_rise_starts_it_afresh(told, stay, nurse):
    alert = ring(stay)
    assert (told(0), told(10)) == ([NURSE], [WARD])
    workflow.acknowledge(alert, nurse)
    assert told(60) == []
    ring(stay, priority="high")
    assert (told(0), told(2)) == ([NURSE], [WARD])


def test_low_priority_stays_on_the_screens_and_equipment_never_wakes_the_doctor(told, stay, ward, admin):
    ring(stay, "turn_due", "low")
    ring(stay, "device_silent")
    wards.set_waits(ward, admin, medium_minutes=1)
    assert [told(minutes) for minutes in (0, 1, 3, 3)] == [[NURSE], [WARD], [WARD], [WARD]]


def test_an_alert_about_a_whole_ward_goes_straight_to_the_ward(told, ward, patient, nurse, clock):
    care.suspend(patient, nurse, "pause")
    now = clock.now.timestamp()
    AlertTarget(ward, {}).report(Kind.ANALYSIS_BEHIND, Condition(Priority.HIGH, now, now, "Analysis has stopped."))
    assert told(0) == [WARD]


def test_somebody_with_no_address_is_passed_over_at_once(told, stay, nurse, doctor):
    nurse.email = ""
    nurse.save()
    doctor.wards.clear()
    alert = ring(stay, priority="high")
    assert (told(0), told(2)) == ([WARD], [WARD])
    passed_over = [step.text.partition(":")[0] for step in alert.steps.filter(text__contains="nobody")]
    assert passed_over == ["To the assigned nurse", "To the doctor on call"]


def test_a_ward_with_no_channel_is_reached_through_its_nurses_on_shift(told, stay):
    Channel.objects.all().delete()
    ring(stay, priority="high")
    assert (told(0), told(2)) == ([NURSE], [NURSE])


def test_a_snoozed_alert_comes_back_and_its_escalation_resumes(told, stay, nurse):
    alert = ring(stay)
    assert told(0) == [NURSE]
    workflow.snooze(alert, nurse, 15)
    assert (told(14.9), told(0.1)) == ([], [WARD])
    assert Alert.objects.get().status == "open"


def test_a_pause_for_care_holds_it_back_no_longer_than_the_pause(told, stay, nurse):
    ring(stay)
    care.suspend(stay.patient, nurse, "pause", 5)
    assert (told(4), told(1)) == ([], [NURSE])


def test_a_repeat_does_not_reset_the_timer(told, bedside):
    bedside.show(30, hr=170)
    assert (told(0), told(2)) == ([NURSE], [WARD])
    due = Alert.objects.get().escalate_at
    bedside.show(120)
    bedside.show(30, hr=170)
    assert Alert.objects.get().steps.last().action == "repeated"
    assert (Alert.objects.get().escalate_at, told(0)) == (due, [DOCTOR])


def test_an_admins_test_goes_along_the_whole_chain_and_closes_by_itself(told, client, admin, ward):
    client.force_login(admin)
    page = client.post(reverse("test-alert-send", args=[ward.uuid]), follow=True).text
    assert told(0) == [NURSE, WARD, DOCTOR]
    assert all(address in page for address in (NURSE, WARD, DOCTOR))
    assert (Alert.objects.get().status, told(10), Alert.objects.get().status) == ("open", [], "resolved")


def test_the_history_names_everybody_who_was_told(chain, stay, ward):
    Channel.objects.create(ward=ward, name="Second desk", transport="email", address="second@example.org")
    alert = ring(stay, "device_silent")
    Shift.objects.filter(patient=stay.patient).delete()
    escalation.escalate_due()
    assert alert.steps.last().text == f"To the ward: {', '.join(channel.name for channel in ward.channels.all())}."


def test_comfort_care_does_not_stop_escalation(told, stay, doctor):
    care.suspend(stay.patient, doctor, "comfort")
    ring(stay, "breathing_pause", "high")
    assert (told(0), told(2), told(2)) == ([NURSE], [WARD], [DOCTOR])


def test_one_patients_pause_holds_back_no_other_patients_alert(told, stay, free_bed, nurse):
    ring(stay), ring(Stay.admit(make_patient(), free_bed, stay.start))
    care.suspend(stay.patient, nurse, "off_ward")
    assert told(0) == [WARD]
    assert "bed 2" in Message.objects.get().subject


def test_each_step_comes_at_its_time_and_not_a_second_before(told, stay):
    ring(stay)
    assert told(0) == [NURSE]
    for minutes, who in [(10, [WARD]), (10, [DOCTOR]), (30, [DOCTOR, WARD]), (30, [DOCTOR, WARD])]:
        assert (told(minutes - 1 / 60), told(1 / 60)) == ([], who)


def test_equipment_is_reminded_of_at_three_times_the_wait(told, stay):
    ring(stay, "device_silent")
    assert [told(minutes) for minutes in (0, 10, 29, 1)] == [[NURSE], [WARD], [], [WARD]]


def test_a_priority_with_no_wait_is_left_alone_from_then_on(told, stay):
    ring(stay, "turn_due", "low")
    assert (told(0), Alert.objects.get().escalate_at) == ([], None)


@pytest.mark.parametrize("change", [{"status": "acknowledged"}, {"escalate_at": None}, "a rival's step"])
def test_an_alert_that_changed_since_it_was_found_takes_no_step(chain, clock, stay, monkeypatch, change):
    found = ring(stay)
    escalation.escalate_due() if isinstance(change, str) else Alert.objects.update(**change)
    before = Message.objects.count()
    monkeypatch.setattr(escalation, "due", lambda: [found])
    escalation.escalate_due()
    assert Message.objects.count() == before


def test_an_alert_that_cannot_be_escalated_holds_up_no_other_and_high_ones_go_first(chain, stay):
    ring(stay, "hr_low", "high"), ring(stay, "rr_low", "high"), ring(stay, "rr_high")
    Alert.objects.filter(kind="rr_low").update(kind="unknown")
    assert isinstance(scheduler.attempt("escalate", escalation.escalate_due), ValueError)
    assert list(Message.objects.order_by("pk").values_list("rank", flat=True)) == [2, 1]


def test_only_the_patients_own_nurse_gets_the_first_step_and_only_while_on_shift_and_on_the_ward(
    told, stay, free_bed, ward, nurse, colleague, clock
):
    other = Stay.admit(make_patient(), free_bed, stay.start)
    care.assign(other.patient, colleague, colleague, clock.now + timedelta(hours=1))
    ring(stay, "hr_high")
    assert told(0) == [NURSE]
    Channel.objects.all().delete()
    assert sorted(channel.address for channel in escalation.ward_channels(ward)) == ["colleague@example.org", NURSE]
    clock.wait(hours=1)
    assert [channel.address for channel in escalation.ward_channels(ward)] == [NURSE]
    nurse.wards.clear()
    assert escalation.ward_channels(ward) == []


def test_a_nurse_on_shift_on_another_ward_is_not_told(told, ward, other_ward, stay, clock):
    floating = make_user("floating", ward, other_ward, role="nurse")
    elsewhere = Stay.admit(make_patient(), Bed.objects.create(ward=other_ward, name="9"), stay.start)
    care.assign(elsewhere.patient, floating, floating, clock.now + timedelta(hours=1))
    Channel.objects.all().delete()
    assert [channel.address for channel in escalation.ward_channels(ward)] == [NURSE]


def test_a_test_alert_ends_no_real_alert_and_no_other_wards_test(stay, ward, other_ward, admin):
    others = {ring(stay), escalation.send_test(other_ward, admin)}
    assert {escalation.send_test(ward, admin), *others} == set(Alert.objects.unresolved())


def test_a_new_test_alert_ends_the_last_and_is_sent_even_if_acknowledged(chain, ward, admin, nurse, mail):
    first = escalation.send_test(ward, admin)
    second = escalation.send_test(ward, admin)
    workflow.acknowledge(second, nurse)
    send_due(urgent=True)
    assert (Alert.objects.get(pk=first.pk).outcome, second.steps.first().by) == ("ended", admin)
    assert {got.get_content().strip() for got in mail.got} == {
        "Birch: Test alert. This is a test: no patient needs help."
    }
    assert [got["Subject"] for got in mail.got] == ["Medium priority: Birch: Test alert"] * 3
    assert Message.objects.first().label == "Test alert, doctor step"
