from datetime import UTC, datetime, timedelta

import pytest

from monitoring.analysis import summaries
from monitoring.models import Cursor, Reading, Run
from tests.support.ward import make_device

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


@pytest.fixture
def run(stay):
    return Run.objects.create(patient=stay.patient, stay=stay, sensor="force")


def add(run, *readings):
    for seconds, state, hr in readings:
        Reading.objects.create(run=run, time=NOON + timedelta(seconds=seconds), state=state, hr=hr)


def stored(run, span):
    fields = ("hr", "hr_min", "hr_max", "hr_count", "count", "in_bed_count", "state", "rr")
    return list(run.summaries.filter(span=span).order_by("time").values_list(*fields))


def test_longer_spans_weigh_each_reading_once_and_keep_the_extremes(run):
    add(run, (0, "resting", 60), (3, "resting", 70), (6, "empty", None), (60, "resting", 110), (3600, "empty", None))
    summaries.catch_up(run)
    nobody = (None, None, None, 0, 1, 0, "empty", None)
    assert stored(run, 60) == [
        (65, 60, 70, 2, 3, 2, "resting", None),
        (110, 110, 110, 1, 1, 1, "resting", None),
        nobody,
    ]
    assert stored(run, 600) == stored(run, 3600) == [(80, 60, 110, 3, 4, 3, "resting", None), nobody]


def test_catching_up_in_steps_gives_what_one_go_does(run):
    for seconds in range(0, 700, 35):
        add(run, (seconds, "resting", 60 + seconds % 11))
        summaries.catch_up(run)
    in_steps = [stored(run, span) for span in (60, 600, 3600)]
    run.summaries.all().delete()
    summaries.summarise(run, NOON, NOON + timedelta(days=1))
    assert [stored(run, span) for span in (60, 600, 3600)] == in_steps


def test_live_runs_summarised_together_get_what_each_would_alone(stay):
    runs = [Run.objects.create(patient=stay.patient, stay=stay, sensor="force") for _ in range(4)]
    for run in runs:
        Cursor.objects.create(device=make_device(), run=run)
    for seconds in range(0, 1300, 55):
        # The first stops early, and the last begins late.
        for number, run in enumerate(runs[seconds > 400 : 3 + (seconds > 700)]):
            add(run, (seconds + 7 * number, "resting", 60 + run.pk % 50 + seconds % 11))
        summaries.catch_up_live_runs()
    for run in runs:
        together = [stored(run, span) for span in (60, 600, 3600)]
        run.summaries.all().delete()
        summaries.summarise(run, NOON, NOON + timedelta(days=1))
        assert [stored(run, span) for span in (60, 600, 3600)] == together
        assert Run.objects.get(pk=run.pk).summarised_to == run.readings.latest("time").time
