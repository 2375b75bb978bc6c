import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from django.utils import timezone

from analytics.engine import Engine
from analytics.results import Event, Output
from analytics.simulator import Act, Episode, Simulator
from analytics.terms import EventKind
from bedsite.cli import main
from monitoring.analysis import findings, summaries
from monitoring.models import Run
from monitoring.nights import building, jobs, planning
from monitoring.nights.models import Night
from patients.models import Bed, Stay
from tests.analytics.sleep.scripted import readings
from tests.monitoring.nights.stored import store
from tests.support.ward import make_device, make_patient

EVENING = datetime(2024, 1, 10, 23, tzinfo=UTC)


@pytest.fixture
def clock(monkeypatch):
    return lambda moment: monkeypatch.setattr(timezone, "now", lambda: moment)


@pytest.fixture
def live_run(stay, device):
    return Run.objects.create(patient=stay.patient, stay=stay, assignment=device.assignments.get(), sensor="force")


def analysed_live(run, origin, minutes):
    findings.save([findings.Findings.of(run, origin, Output(readings(("asleep", minutes))))])
    summaries.catch_up(run)
    jobs.note_live_readings()
    jobs.build_due_nights()


@pytest.mark.parametrize(
    ("noon", "hours", "rise"),
    [
        (datetime(2024, 3, 30, 12, tzinfo=UTC), 23, "02:30 BST"),
        (datetime(2024, 10, 26, 11, tzinfo=UTC), 25, "01:30 GMT"),
    ],
)
def test_a_night_when_the_clocks_change(patient, noon, hours, rise):
    # The clocks change at 01:00 UTC. An hour's sleep lies across that, and ten minutes in bed across the next noon.
    store(patient, noon.replace(hour=0, minute=29) + timedelta(days=1), ("empty", 1), ("asleep", 60), ("empty", 1))
    store(patient, noon + timedelta(hours=hours, minutes=-4), ("awake", 10))
    following, night = patient.nights.all()
    assert (night.date, night.start, night.seconds, following.start) == (noon.date(), noon, hours * 3600, night.end)
    assert (night.asleep_seconds, night.in_bed_seconds, following.in_bed_seconds) == (3600, 3840, 360)
    assert f"{night.clock(night.summary['main']['rise']):%H:%M %Z}" == rise
    assert len(night.summary["timeline"]["states"]) == hours * 60


def test_an_upload_is_reported_at_once_and_late_data_rebuilds_it(patient):
    pauses = [Event(EventKind.PAUSE, 100 * n, 100 * n + 15) for n in range(1, 41)]
    run = store(patient, EVENING, ("asleep", 90), events=pauses)
    assert (patient.nights.get().asleep_seconds, patient.nights.get().ahi) == (5400, None)
    store(patient, EVENING + timedelta(minutes=90), ("asleep", 30), run=run)
    night = patient.nights.get()
    assert (night.date, night.ahi, night.ahi_band, night.complete, night.due) == (
        date(2024, 1, 10),
        20,
        "moderate",
        True,
        None,
    )
    night.patient.birth_date = date(2015, 1, 1)
    assert night.ahi_band == ""


def test_the_report_has_the_events_of_bedsite_analyse(patient, tmp_path, capsys):
    script = [Episode(Act.PAUSE, 70, 18), Episode(Act.SHALLOW, 150, 24, 0.4)]
    simulator = Simulator("respiration", episodes=script, rate_hz=25)
    times, samples = simulator.read(0, 240)
    np.savetxt(path := tmp_path / "belt.csv", np.column_stack([times, samples]), "%.9g", ",", header="time,value")
    assert main(["analyse", str(path), "--sensor", "respiration", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)["events"]
    run, origin = Run.objects.create(patient=patient, sensor="respiration"), EVENING + timedelta(seconds=1)
    findings.save([findings.Findings.of(run, origin, Engine(simulator.config()).feed(times, samples))])
    findings.finish_history(run, origin, origin + timedelta(seconds=240))
    jobs.build_due_nights()
    night = patient.nights.get()
    shift, marks = (origin - night.start).total_seconds(), night.report["timeline"]["marks"]
    assert [event["kind"] for event in printed] == ["pause", "shallow_breathing"]
    for event in printed:
        assert marks[event["kind"]] == [[round(event["start"] + shift), round(event["end"] + shift)]]


def test_a_live_night_is_built_in_the_morning_again_at_noon_and_for_late_readings(live_run, clock):
    morning, noon = EVENING + timedelta(hours=8), EVENING + timedelta(hours=13)
    clock(EVENING + timedelta(minutes=11))
    analysed_live(live_run, EVENING, 10)
    assert (Night.objects.get().built_at, Night.objects.get().due) == (None, morning)
    clock(morning)
    jobs.build_due_nights()
    assert (Night.objects.get().asleep_seconds, Night.objects.get().complete) == (600, False)
    # A gateway delivers what it had kept, and live analysis catches up.
    analysed_live(live_run, morning - timedelta(minutes=5), 5)
    assert Night.objects.get().asleep_seconds == 900
    clock(morning + timedelta(minutes=3))
    analysed_live(live_run, morning, 2)
    assert Night.objects.get().asleep_seconds == 900
    clock(noon + timedelta(minutes=6))
    jobs.build_due_nights()
    assert (Night.objects.get().asleep_seconds, Night.objects.get().complete) == (1020, True)


def test_the_queries_that_follow_live_runs_do_not_grow_with_them(ward, clock, django_assert_max_num_queries):
    for name in "ABCDEF":
        stay = Stay.admit(make_patient(), Bed.objects.create(ward=ward, name=name), EVENING)
        assignment = make_device(stay.bed).assignments.get()
        run = Run.objects.create(patient=stay.patient, stay=stay, assignment=assignment, sensor="force")
        findings.save([findings.Findings.of(run, EVENING, Output(readings(("asleep", 1))))])
        summaries.catch_up(run)
    clock(EVENING + timedelta(minutes=2))
    planning.follow_live_runs()
    Run.objects.update(summarised_to=(noted_to := EVENING + timedelta(minutes=2)))
    with django_assert_max_num_queries(8):
        planning.follow_live_runs()
    assert list(Night.objects.values_list("changes", "due")) == [(2, EVENING + timedelta(hours=8))] * 6
    assert Run.objects.filter(night_progress__noted_to=noted_to).count() == 6


def test_a_lost_task_is_sent_again(patient, clock):
    planning.note_change(Run.objects.create(patient=patient, sensor="force"), EVENING, EVENING)
    claimed = planning.claim_due()
    assert (len(claimed), planning.claim_due()) == (1, [])
    clock(timezone.now() + timedelta(minutes=11))
    assert planning.claim_due() == claimed


def test_a_build_that_was_overtaken_is_due_again(patient):
    run = store(patient, EVENING, ("asleep", 1))
    night = Night.objects.get()
    planning.note_change(run, EVENING, EVENING)
    building.build(night)
    assert planning.claim_due() == [night.pk]


def test_only_the_patients_own_record_is_reported(patient):
    store(patient, EVENING, ("awake", 5), shown=False)
    assert not Night.objects.exists()
    run = store(patient, EVENING, ("no signs", 1))
    assert (Night.objects.get().in_bed_seconds, Night.objects.get().asleep_seconds) == (60, None)
    run.delete()
    jobs.build_due_nights()
    assert not Night.objects.exists()
