"""Messages that could be applied, but that the ward's own evidence, or an earlier message, speaks against."""

from datetime import date, timedelta

import pytest
from django.utils import timezone

from monitoring.alerts.models import Alert
from monitoring.hl7 import feed
from monitoring.hl7.admissions import queue
from monitoring.hl7.models import Received
from patients.models import Patient, Stay
from tests.monitoring.hl7.beds import census, disputed, result
from tests.monitoring.hl7.messages import BO, person, stamp, take
from tests.support.ward import days_ago, make_device, make_patient


@pytest.fixture(autouse=True)
def ada(beds):
    take("A01", "A", "Birch^^1", at=90, sent=stamp(90))
    return Stay.objects.get()


def ring(stay, kind="no_signs_of_life", priority="high", minutes_ago=2):
    time, bed = timezone.now() - timedelta(minutes=minutes_ago), stay.bed
    device = make_device(bed, "piezo", days_ago(1))
    about = {"ward": bed.ward, "bed": bed, "patient": stay.patient, "device": device}
    return Alert.objects.create(kind=kind, priority=priority, onset=time, observed=time, **about)


def ringing():
    return list(Alert.objects.unresolved().values_list("kind", "bed__name"))


def try_again():
    queue.wake_all()
    feed.retry_due()


@pytest.mark.parametrize(
    ("code", "where", "at"),
    [("A03", "Birch^^1", 0), ("A11", "Birch^^1", 0), ("A02", "ICU^^1", 0), ("A02", "Birch^^2", 10)],
)
def test_no_message_closes_an_alarm_until_a_nurse_says_that_the_patient_has_left(ada, decide, code, where, at):
    ring(ada)
    message = take(code, "A", where, at=at)
    assert (result(message), ringing(), disputed()) == (("waiting", "alarm"), [("no_signs_of_life", "1")], {"1"})
    decide(message, "overrule")
    assert (result(message), ringing(), census().get("1")) == (("applied", ""), [], None)


def test_a_patient_who_is_revived_is_not_discharged_as_the_alarm_ends(ada):
    ring(ada)
    message = take("A03", "A", "Birch^^1")
    Alert.objects.update(status="resolved", outcome="treated", resolved=timezone.now(), cleared=timezone.now())
    try_again()
    assert (result(message), census()) == (("waiting", "alarm"), {"1": "A"})


def test_an_alarm_from_before_a_transfer_goes_with_the_patient(ada):
    ring(ada)
    assert take("A02", "A", "Birch^^2").outcome == "applied"
    assert ringing() == [("no_signs_of_life", "2")]


@pytest.mark.parametrize("kind", ["bed_exit", "out_of_bed", "device_silent"])
def test_what_leaving_sets_off_holds_up_no_discharge(ada, kind):
    ring(ada, kind)
    assert take("A03", "A", "Birch^^1", at=5).outcome == "applied"


def test_a_death_that_the_nurse_has_attended_holds_up_no_discharge(ada):
    ring(ada)
    Alert.objects.update(status="resolved", outcome="no_action", resolved=timezone.now())
    assert take("A03", "A", "Birch^^1").outcome == "applied"


@pytest.mark.parametrize(("code", "where", "cancellation"), [("A03", "Birch^^1", "A13"), ("A02", "Birch^^9", "A12")])
def test_a_cancellation_withdraws_the_event_that_waits(ada, code, where, cancellation):
    ring(ada)
    message = take(code, "A", where)
    assert result(take(cancellation, "A", "Birch^^1")) == result(message) == ("passed_over", "withdrawn")
    assert (census(), disputed()) == ({"1": "A"}, set())


@pytest.mark.parametrize("code", ["A01", "A06", "A07"])
def test_a_change_of_class_does_not_undo_a_nurses_move(ada, beds, decide, code):
    ada.transfer(beds["2"], days_ago(0.01))
    message = take(code, "A", "Birch^^1")
    assert (result(message), census()) == (("waiting", "placed_by_hand"), {"2": "A"})
    decide(message, "overrule")
    assert census() == {"1": "A"}


def test_an_admission_to_another_bed_than_the_nurse_chose_waits(beds):
    Stay.admit(make_patient(record_number="C"), beds["3"], days_ago(0.01))
    assert result(take("A01", "C", "Birch^^4")) == ("waiting", "placed_by_hand")


def test_an_update_with_a_new_bed_gives_its_details_and_asks_the_ward_once(decide):
    take("A08", "A", "Birch^^2", born="19610421", sent=stamp(2))
    message = take("A08", "A", "Birch^^2", born="19610421", name="Eze^Ada", sent=stamp(1))
    take("A31", "A", born="19610421", name="Eze^Ada")
    try_again()
    assert Patient.objects.values_list("family_name", "birth_date").get() == ("Eze", date(1961, 4, 21))
    assert (list(Received.waiting()), census(), disputed()) == ([message], {"1": "A"}, {"1"})
    decide(message, "overrule")
    assert (result(message), census(), disputed()) == (("applied", ""), {"2": "A"}, set())


@pytest.mark.parametrize(("code", "named", "then"), [("A02", 2, {"2": "A"}), ("A08", 1, {"1": "A"}), ("A03", 2, {})])
def test_the_next_message_answers_an_update_with_a_new_bed(code, named, then):
    take("A08", "A", "Birch^^2")
    take(code, "A", f"Birch^^{named}")
    assert (census(), disputed(), Received.waiting().count()) == (then, set(), 0)


def test_updates_ask_nothing_once_the_ward_has_chosen_the_bed(ada, beds, decide):
    decide(take("A08", "A", "Birch^^2"), "dismiss")
    take("A08", "A", "Birch^^2", name="Eze^Ada")
    ada.transfer(beds["3"])
    take("A08", "A", "Birch^^1")
    assert not Received.waiting()


def test_a_swap_that_names_the_old_beds_is_asked_about_and_one_that_a_nurse_has_made_is_not(decide):
    take("A01", "B", "Birch^^2", at=90, **BO)
    message = take("A17", "A", "Birch^^1", at=10, more=person("B", "Birch^^2", **BO))
    assert (result(message), disputed()) == (("waiting", "swaps_nobody"), {"1", "2"})
    decide(message, "overrule")
    assert (census(), disputed()) == ({"1": "B", "2": "A"}, set())
    assert take("A17", "A", "Birch^^2", more=person("B", "Birch^^1", **BO)).reason == "already_so"


def test_a_replay_under_new_control_ids_changes_nothing_and_asks_nothing():
    events = [("A02", 2, 60, 60), ("A02", 3, 50, 50), ("A03", 3, 40, 40), ("A13", 3, 40, 30)]
    events = [(code, f"Birch^^{bed}", stamp(at), stamp(sent)) for code, bed, at, sent in events]
    for code, where, at, sent in events + events[:3]:
        message = take(code, "A", where, at=at, sent=sent)
    assert (result(message), census(), Received.waiting().count()) == (("passed_over", "resend"), {"3": "A"}, 0)


def test_a_waiting_or_dismissed_message_is_not_doubled_by_a_new_control_id(decide):
    again = {"at": stamp(5), "sent": stamp(5), **BO}
    first = take("A01", "B", "Birch^^1", **again)
    assert take("A01", "B", "Birch^^1", **again).reason == "resend"
    decide(first, "dismiss")
    assert take("A01", "B", "Birch^^1", **again).reason == "resend"


def test_a_cancelled_admission_that_is_entered_again_is_no_resend():
    again = {"at": stamp(20), "sent": stamp(20), **BO}
    take("A01", "B", "Birch^^2", **again)
    take("A11", "B", "Birch^^2", **BO)
    take("A01", "B", "Birch^^2", **again)
    assert census() == {"1": "A", "2": "B"}


def test_with_no_time_in_them_the_same_segments_may_be_a_new_move():
    for number, bed in enumerate("232"):
        header = f"MSH|^~\\&|PAS|GH|||{stamp(30 - number)}||ADT^A02|m{number}|P|2.3"
        feed.receive("\r".join([header, *person("A", f"Birch^^{bed}")]).encode())
    assert census() == {"2": "A"}
