from datetime import UTC, date, datetime, timedelta

import pytest
from django.utils import timezone

from accounts.audit.trail import Actor
from accounts.models import Entry
from monitoring.exports.erasure import erase
from monitoring.hl7 import feed
from monitoring.hl7.admissions import moves
from monitoring.hl7.models import Feed, Mention, Place, Received
from patients.models import Bed, Merge, Patient, Stay
from tests.monitoring.hl7.beds import census, disputed, minutes_ago, result
from tests.monitoring.hl7.messages import BO, adt, person, stamp, take
from tests.support.ward import days_ago, make_patient

pytestmark = pytest.mark.usefixtures("beds")


def test_a_whole_admission_is_dated_as_the_messages_say():
    take("A01", "A", "Birch^7^1", at=90)
    take("A02", "A", "Birch^7^2", at=60)
    take("A03", "A", "Birch^7^2", at=30)
    stays = [(s.bed.name, minutes_ago(s.start), minutes_ago(s.end), s.ending) for s in Stay.objects.order_by("start")]
    assert stays == [("1", 90, 60, "transfer"), ("2", 60, 30, "discharge")]
    patient = Patient.objects.get()
    assert (str(patient), patient.birth_date, patient.sex) == ("Ada Okafor", date(1961, 4, 12), "female")
    assert not patient.age_estimated
    trail = Entry.objects.filter(patient=patient.uuid, route="hl7", action="changed").order_by("pk")
    assert [entry.detail[:22] for entry in trail] == [f"HL7 {code} from PAS at GH" for code in ("A01", "A02", "A03")]
    assert not Received.objects.filter(content__isnull=False)


def test_events_of_one_minute_keep_their_order():
    minute = stamp(5)[:12] + "+0000"
    for code, bed in [("A01", 1), ("A02", 2), ("A02", 3), ("A03", 3), ("A01", 4)]:
        assert take(code, "A", f"Birch^^{bed}", at=minute).outcome == "applied"
    assert census() == {"4": "A"}


def test_a_resend_changes_nothing_even_with_a_new_header_time():
    admission = adt("A01", "A", "Birch^^1", at=10, sent=stamp(10))
    feed.receive(admission)
    take("A03", "A", "Birch^^1")
    assert feed.receive(admission).text == "Applied."
    assert feed.receive(admission.replace(admission.split(b"|")[6], stamp().encode(), 1)).code == "AA"
    assert (census(), Received.objects.count(), Stay.objects.count()) == ({}, 2, 1)


def test_a_control_id_that_is_used_again_hides_no_message():
    take("A01", "A", "Birch^^1", id="1")
    take("A01", "B", "Birch^^2", id="1", **BO)
    assert census() == {"1": "A", "2": "B"}


def test_another_unit_is_not_kept_but_a_patient_who_goes_there_leaves_their_bed():
    assert result(take("A01", "Z", "ICU^^1")) == ("passed_over", "other_unit")
    assert not Patient.objects.exists()
    take("A01", "A", "Birch^^1", at=10)
    assert take("A02", "A", "ICU^^1", at=5).outcome == "applied"
    assert census() == {}
    take("A02", "A", "Birch^^2")
    assert (census(), Patient.objects.count()) == ({"2": "A"}, 1)


@pytest.mark.parametrize(
    ("code", "details"),
    [
        ("A03", {"kind": "O"}),
        ("A03", {"kind": "E"}),
        ("A03", {"visit": "V0"}),
        ("A11", {"kind": "P"}),
        ("A04", {"kind": "O"}),
        ("A04", {"kind": "I"}),
        ("A01", {"kind": "O"}),
        ("A02", {"kind": "O", "visit": "V2"}),
        ("A05", {"kind": "P"}),
    ],
)
def test_a_visit_to_a_clinic_does_not_end_the_monitoring(code, details):
    take("A01", "A", "Birch^^1", at=10, visit="V1")
    assert take(code, "A", "Dialysis^^1", **details).outcome == "passed_over"
    assert census() == {"1": "A"}


@pytest.mark.parametrize(
    ("code", "kind", "where", "expected"),
    [
        ("A04", "O", "Birch^^1", ("passed_over", "not_staying")),
        ("A04", "E", "Birch", ("passed_over", "not_staying")),
        ("A04", "E", "Birch^^1", ("applied", "")),
        ("A05", "P", "Birch^^1", ("passed_over", "other_event")),
        ("A01", "P", "Birch^^1", ("waiting", "pre_admission")),
        ("A01", "O", "Birch^^1", ("applied", "")),
        ("A06", "I", "Birch^^1", ("applied", "")),
        ("A01", "I", "Birch", ("waiting", "no_bed")),
        ("A01", "I", "Birch^^9", ("waiting", "unknown_bed")),
        ("A01", "I", "", ("passed_over", "no_location")),
        ("A03", "I", "Birch^^1", ("passed_over", "not_in_bed")),
        ("A08", "I", "Birch^^1", ("passed_over", "unknown_patient")),
    ],
)
def test_who_gets_a_bed(code, kind, where, expected):
    assert result(take(code, "A", where, kind=kind)) == expected
    assert Patient.objects.count() == len(census()) == (expected[0] == "applied")


def test_what_does_not_say_where_or_is_of_an_earlier_visit_ends_no_stay():
    take("A01", "A", "Birch^^1", at=10, visit="V1")
    take("A01", "B", "Birch^^2", at=10, visit="V2", **BO)
    assert result(take("A02", "A", "", visit="V1")) == ("waiting", "no_location")
    assert result(take("A03", "B", "Birch^^2", visit="V0", **BO)) == ("waiting", "other_visit")
    assert (census(), disputed()) == ({"1": "A", "2": "B"}, {"1", "2"})


def test_an_admission_waits_for_a_late_discharge_and_nothing_overtakes_it():
    take("A01", "A", "Birch^^1", at=90)
    admission, update = take("A01", "B", "Birch^^1", at=20, **BO), take("A08", "B", name="Lind^Bo", born="19480203")
    assert (result(admission), result(update)) == (("waiting", "occupied"), ("waiting", "behind"))
    assert (census(), disputed(), Patient.objects.count()) == ({"1": "A"}, {"1"}, 1)
    take("A03", "A", "Birch^^1", at=30)
    assert (result(admission), result(update)) == (("applied", ""), ("applied", ""))
    stay = Stay.objects.current().get()
    assert (str(stay.patient), minutes_ago(stay.start), disputed()) == ("Bo Lind", 20, set())
    assert not Mention.objects.exists()


def test_a_stay_never_reaches_back_into_the_last_patients_time():
    take("A01", "A", "Birch^^1", at=90)
    take("A03", "A", "Birch^^1", at=30)
    take("A01", "B", "Birch^^1", at=60, **BO)
    assert minutes_ago(Stay.objects.current().get().start) == 30


def test_an_old_backlog_takes_effect_on_arrival_and_in_order():
    week = 7 * 24 * 60
    take("A01", "A", "Birch^^1", at=week)
    take("A03", "A", "Birch^^1", at=week - 60)
    take("A01", "B", "Birch^^1", at=week - 120, **BO)
    assert census() == {"1": "B"}
    assert {minutes_ago(stay.start) for stay in Stay.objects.all()} == {0}


def test_events_out_of_order_wait():
    take("A01", "A", "Birch^^1", at=90)
    take("A02", "A", "Birch^^3", at=30)
    assert result(take("A02", "A", "Birch^^2", at=60)) == ("waiting", "out_of_order")
    assert result(take("A01", "B", "Birch^^1", at=120, **BO)) == ("waiting", "out_of_order")
    assert census() == {"3": "A"}


def test_an_admission_that_comes_after_its_own_discharge_admits_nobody():
    take("A03", "A", "Birch^^1", at=30)
    assert result(take("A01", "A", "Birch^^1", at=90)) == ("waiting", "out_of_order")
    assert census() == {}


def test_a_late_message_does_not_undo_a_nurses_move(beds):
    take("A01", "A", "Birch^^1", at=90)
    Stay.objects.get().transfer(beds["2"])
    assert result(take("A02", "A", "Birch^^3", at=10)) == ("waiting", "out_of_order")


def test_what_a_nurse_has_already_entered_is_not_doubled(beds):
    Stay.admit(make_patient(record_number="a", sex="female"), beds["1"])
    assert result(take("A01", "A", "Birch^^1", at=10)) == ("passed_over", "already_so")
    assert Stay.objects.count() == 1


def test_a_discharge_dated_in_the_future_waits_and_a_fast_clock_does_not():
    assert take("A01", "A", "Birch^^1", at=-2).outcome == "applied"
    assert result(take("A03", "A", "Birch^^1", at=-60)) == ("waiting", "future")


@pytest.mark.parametrize("as_transfers", [False, True])
def test_a_swap(as_transfers):
    take("A01", "A", "Birch^^1", at=90)
    take("A01", "B", "Birch^^2", at=90, **BO)
    if as_transfers:
        take("A02", "A", "Birch^^2", at=10)
        assert disputed() == {"1", "2"}
        take("A02", "B", "Birch^^1", at=10, **BO)
    else:
        take("A17", "A", "Birch^^2", at=10, more=person("B", "Birch^^1", **BO))
    assert (census(), disputed(), Received.waiting().count()) == ({"1": "B", "2": "A"}, set(), 0)


def test_a_swap_with_a_patient_of_another_unit():
    take("A01", "A", "Birch^^1", at=90)
    take("A17", "B", "Birch^^1", more=person("A", "ICU^^4"), **BO)
    assert census() == {"1": "B"}


def test_half_a_swap_is_never_applied():
    take("A01", "A", "Birch^^1", at=90)
    take("A01", "C", "Birch^^3", at=90)
    message = take("A17", "A", "Birch^^2", more=person("B", "Birch^^3", **BO))
    assert (result(message), message.subject, census()) == (("waiting", "occupied"), 1, {"1": "A", "3": "C"})


def test_a_cancelled_admission_keeps_no_time_in_the_bed():
    take("A01", "A", "Birch^^1", at=90)
    take("A11", "A", "Birch^^1", at=90)
    stay = Stay.objects.get()
    assert (stay.ending, stay.end) == ("cancelled", stay.start)
    take("A01", "A", "Birch^^2", at=100)
    assert census() == {"2": "A"}


def test_an_admission_cancelled_while_it_waits_is_gone():
    take("A01", "A", "Birch^^1", at=90)
    admission = take("A01", "B", "Birch^^1", **BO)
    assert result(take("A11", "B", "Birch^^1", **BO)) == result(admission) == ("passed_over", "withdrawn")
    assert (census(), disputed()) == ({"1": "A"}, set())


def test_an_old_admission_is_not_cancelled_unseen(beds):
    Stay.admit(make_patient(record_number="A"), beds["1"], days_ago(5))
    assert result(take("A11", "A", "Birch^^1")) == ("waiting", "too_late")


@pytest.mark.parametrize("where", ["Birch^^1", ""])
def test_a_cancelled_transfer_gives_back_the_time_in_the_first_bed(where):
    take("A01", "A", "Birch^^1", at=90)
    take("A02", "A", "Birch^^2", at=60)
    take("A12", "A", where)
    wrong = Stay.objects.get(bed__name="2")
    assert (census(), wrong.end - wrong.start) == ({"1": "A"}, timedelta(milliseconds=1))


def test_cancelled_transfers_out_of_and_into_the_ward():
    take("A01", "A", "Birch^^1", at=90)
    take("A02", "A", "ICU^^1", at=60)
    take("A12", "A", "Birch^^1")
    take("A02", "B", "Birch^^2", at=60, **BO)
    take("A12", "B", "ICU^^2", **BO)
    assert list(Stay.objects.order_by("pk").values_list("ending", flat=True)) == ["undone", "", "cancelled"]


@pytest.mark.parametrize("where", ["Birch^^1", ""])
def test_a_cancelled_discharge_leaves_no_gap(where):
    take("A01", "A", "Birch^^1", at=90)
    take("A03", "A", "Birch^^1", at=60)
    take("A13", "A", where, at=60)
    second, first = Stay.objects.all()
    assert (first.ending, first.end, second.end) == ("undone", second.start, None)


def test_an_update_keeps_what_it_omits_deletes_what_is_null_and_moves_nobody():
    take("A01", "A", "Birch^^1")
    take("A08", "A", "Birch^^2", name="", born="", sex="")
    assert Patient.objects.values_list("given_name", "sex").get() == ("Ada", "female")
    take("A31", "A", name='Eze^""', born='""', sex='""')
    patient = Patient.objects.get()
    assert (str(patient), patient.sex, patient.birth_date, census()) == (
        "Eze",
        "unknown",
        date(1961, 4, 12),
        {"1": "A"},
    )


def test_an_older_update_does_not_undo_a_newer():
    take("A01", "A", "Birch^^1", at=30, sent=stamp(30))
    take("A08", "A", **BO)
    assert result(take("A08", "A", name="Eze^Ada", sent=stamp(10))) == ("passed_over", "outdated")
    assert str(Patient.objects.get()) == "Bo Lindqvist"


@pytest.mark.parametrize("code", ["A01", "A03", "A08"])
def test_a_number_that_is_somebody_elses_changes_nothing(beds, code):
    Stay.admit(make_patient(record_number="A"), beds["1"], days_ago(1))
    assert result(take(code, "A", "Birch^^2", **BO)) == ("waiting", "other_person")
    assert (str(Patient.objects.get()), census()) == ("Ada Okafor", {"1": "A"})


@pytest.mark.parametrize(("born", "expected"), [("1961", date(1961, 7, 2)), ("196102", date(1961, 2, 14))])
def test_a_partial_date_of_birth_is_an_estimate_and_replaces_no_full_one(born, expected):
    take("A01", "A", "Birch^^1", born=born)
    assert Patient.objects.values_list("birth_date", "age_estimated").get() == (expected, True)
    take("A08", "A", born="19610203235900-0500")
    take("A08", "A", born=born)
    assert Patient.objects.values_list("birth_date", "age_estimated").get() == (date(1961, 2, 3), False)


@pytest.mark.parametrize("born", ["", '""', "19610231", "18000101", "29990101", "soon"])
def test_no_age_is_made_up(born):
    assert result(take("A01", "A", "Birch^^1", born=born)) == ("waiting", "no_birth_date")


@pytest.mark.parametrize(("setting", "header", "hours"), [("", "", 0), ("", "+0900", 9), ("Asia/Tokyo", "+0000", 9)])
def test_a_time_with_no_zone(other_ward, setting, header, hours):
    Feed.objects.create(pk=1, time_zone=setting)
    Bed.objects.create(ward=other_ward, name="1")
    then = datetime.now(UTC) - timedelta(minutes=30)
    local = then + timedelta(hours=hours) if hours else then.astimezone(other_ward.zone)
    take("A01", "A", "Cedar^^1", at=f"{local:%Y%m%d%H%M%S}", sent=f"{local:%Y%m%d%H%M%S}{header}")
    assert minutes_ago(Stay.objects.get().start) == 30


@pytest.mark.parametrize("survivor_known", [False, True])
def test_a_merge_can_be_undone_and_the_old_number_still_finds_the_patient(survivor_known):
    if survivor_known:
        make_patient(record_number="A")
    take("A01", "TMP", "Birch^^1", at=30, name="Trauma^Alpha", born="19700101")
    take("A40", "A", former="TMP")
    assert result(take("A40", "A", former="TMP")) == ("passed_over", "already_so")
    take("A02", "TMP", "Birch^^2", name="Trauma^Alpha", born="19700101")
    assert (census(), str(Stay.objects.first().patient)) == ({"2": "A"}, "Ada Okafor")
    Merge.objects.get().undo()
    assert census() == {"2": "TMP"}


def test_two_patients_in_beds_are_not_merged():
    take("A01", "A", "Birch^^1")
    take("A01", "B", "Birch^^2")
    message = take("A40", "A", former="B")
    assert (message.outcome, message.ward.name) == ("waiting", "Birch")
    assert "two beds at once" in message.why
    assert disputed() == {"1", "2"}
    take("A11", "B", "Birch^^2")
    assert (result(message), census(), disputed()) == (("applied", ""), {"1": "A"}, set())


def test_a_new_number_unless_it_is_taken():
    take("A01", "A", "Birch^^1")
    make_patient(record_number="C")
    take("A47", "B", former="A")
    assert result(take("A47", "C", former="B")) == ("waiting", "number_taken")
    assert result(take("A03", "C", "Birch^^1")) == ("waiting", "behind")
    assert census() == {"1": "B"}


def test_the_record_number_among_several_identifiers():
    take("A01", "999^^^SSA^SS~A^^^GH^MR", "Birch^^1")
    take("A01", "B^", "Birch^^2")
    assert feed.receive(adt("A01", "999^^^SSA^SS", "Birch^^3")).code == "AE"
    Feed.objects.update(authority="gh")
    take("A01", "X^^^Other^MR~C^^^GH&1.2.3&ISO^MR", "Birch^^3")
    assert census() == {"1": "A", "2": "B", "3": "C"}


def test_mappings(ward, beds):
    Bed.objects.create(ward=ward, name="12-B")
    Place.objects.create(unit="3N", ward=ward, naming="both")
    Place.objects.create(unit="3N", facility="Other hospital")
    Place.objects.create(unit="3N", room="Bay", bed_code="X", bed=beds["4"])
    Place.objects.create(unit="4N", ward=ward, naming="room")
    Place.objects.create(unit="Birch", bed_code="3")
    places = ["3n^012^B", "3N^Bay^X", "4N^2^A", "BIRCH&1.2&ISO^^01", "Birch^^3", "3N^12^B^Other hospital"]
    for number, where in enumerate(places):
        take("A01", str(number), where)
    assert (census(), Received.waiting().count()) == ({"12-B": "0", "4": "1", "2": "2", "1": "3"}, 0)


def test_a_replay_counts_once_the_unit_is_mapped(ward):
    admission = adt("A01", "A", "3N^^1")
    assert feed.receive(admission) == feed.receive(admission)
    Place.objects.create(unit="3N", ward=ward)
    feed.receive(admission)
    assert (census(), Received.objects.count()) == ({"1": "A"}, 1)


def test_adding_the_bed_applies_what_waited_for_it(ward):
    take("A01", "A", "Birch^^9")
    Bed.objects.create(ward=ward, name="9")
    feed.retry_due()
    assert census() == {"9": "A"}


def test_a_fault_on_one_message_keeps_it_and_stops_no_other(monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(moves, "_note", lambda step: 1 / 0)
        message = take("A01", "A", "Birch^^1")
    assert (result(message), Patient.objects.count()) == (("waiting", "fault"), 0)
    Received.objects.update(due=timezone.now())
    take("A01", "B", "Birch^^2")
    assert census() == {"1": "A", "2": "B"}


def test_a_fault_in_reading_a_message_is_answered(monkeypatch):
    monkeypatch.setattr(feed.adt, "read", lambda *_: 1 / 0)
    assert feed.receive(adt("A01", "A", "Birch^^1")).code == "AR"


def test_an_inpatients_transfer_counts_whatever_its_visit_number():
    take("A01", "A", "Birch^^1", at=10, visit="V1")
    take("A02", "A", "ICU^^1", visit="V2")
    assert census() == {}


def test_the_queue_has_a_limit(monkeypatch):
    monkeypatch.setattr(feed, "MOST_WAITING", 1)
    codes = [feed.receive(adt("A01", number, f"Birch^^{bed}")).code for number, bed in ["A8", "B9", "C1"]]
    assert (codes, Received.waiting().count(), census()) == (["AA", "AR", "AA"], 1, {"1": "C"})


def test_erasure_removes_a_patients_messages_even_those_from_before_their_record(beds, admin):
    take("A01", "A", "Birch^^9")
    take("A01", "B", "Birch^^1", at=10, **BO)
    take("A03", "B", "Birch^^1", **BO)
    for patient in (make_patient(record_number="a"), Patient.objects.get(record_number="B")):
        erase(patient, Actor(admin, "page"), "Asked for")
    assert (Received.objects.count(), Mention.objects.count()) == (0, 0)
