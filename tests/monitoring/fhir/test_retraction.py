from collections import Counter
from datetime import timedelta

import pytest

from monitoring.analysis import findings
from monitoring.outbox.models import Message
from tests.monitoring.fhir.conformance import problems
from tests.monitoring.fhir.hospital import push_now


def pulses(hospital):
    found = [each for each in hospital.stored if each.get("code", {}).get("text") == "Heart rate"]
    return Counter((each["status"], "valueQuantity" in each) for each in found)


@pytest.mark.parametrize(
    "correct",
    [
        lambda run, at, bed: run.stay.discharge(at),
        lambda run, at, bed: run.stay.transfer(bed, at),
        lambda run, at, bed: run.assignment.finish(at),
    ],
)
def test_what_was_pushed_past_a_back_dated_end_is_taken_back(shared, hospital, push, run, hour, free_bed, correct):
    push_now()
    # Late data has moved the push's place back, which must not hide what was sent.
    findings.finish_history(run, hour, hour + timedelta(minutes=1))
    correct(run, hour + timedelta(minutes=6, seconds=30), free_bed)
    retraction = Message.objects.get(label="FHIR retraction")
    push_now()
    assert pulses(hospital) == {("final", True): 6, ("entered-in-error", False): 4}
    retraction.refresh_from_db()
    assert (retraction.status, problems(hospital.received[1][1], shared)) == ("sent", [])


def test_a_cancelled_admission_is_taken_back_whole_even_if_the_retraction_arrives_first(hospital, push, run):
    hospital.instead = lambda bundle: bundle["entry"][-1]["request"]["method"] == "POST" and (503, b"")
    push_now()
    run.stay.refresh_from_db()
    run.stay.cancel_admission()
    push_now()
    hospital.instead = lambda _: None
    push_now()
    assert (pulses(hospital), Message.objects.unsent().count()) == ({("entered-in-error", False): 10}, 0)


def test_readings_that_wait_to_be_moved_are_not_pushed(hospital, push, run, hour):
    run.stay.discharge(hour + timedelta(minutes=6))
    push_now()
    assert pulses(hospital) == {("final", True): 6}


def test_a_plain_discharge_and_its_undoing_take_nothing_back(hospital, push, run, hour):
    push_now()
    run.stay.discharge(hour + timedelta(minutes=12, seconds=10))
    push_now()
    run.stay.undo_discharge()
    run.assignment.finish()
    assert not Message.objects.filter(label="FHIR retraction").exists()
