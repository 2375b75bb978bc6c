from datetime import timedelta

import pytest
from django.utils import timezone

from monitoring.analysis.summaries import catch_up
from monitoring.models import Reading, Run
from monitoring.nights.models import Night
from tests.monitoring.fhir.hospital import hospital, push

__all__ = ["hospital", "push"]


def add_readings(run, start, minutes, **values):
    values = {"state": "resting", "hr": 72.04, "rr": 15, "weight_kg": 81.5, "posture": "left", **values}
    times = [start + timedelta(seconds=30 * step) for step in range(2 * minutes)]
    Reading.objects.bulk_create(Reading(run=run, time=time, **values) for time in times)


@pytest.fixture
def hour():
    return timezone.now().replace(minute=0, second=0, microsecond=0) - timedelta(hours=5)


@pytest.fixture
def run(stay, device, hour):
    """Twelve minutes of readings from `hour`, of which the last two have no heart rate."""
    run = Run.objects.create(patient=stay.patient, stay=stay, assignment=device.assignments.get(), sensor="force")
    add_readings(run, hour, 10)
    add_readings(run, hour + timedelta(minutes=10), 2, hr=None, posture="supine")
    catch_up(run)
    return run


@pytest.fixture
def night(patient, hour):
    end = hour - timedelta(hours=1)
    span = {"start": end - timedelta(days=1), "end": end, "date": hour.date() - timedelta(days=9)}
    return Night.objects.create(patient=patient, time_zone="Europe/London", built_at=hour, asleep_seconds=25200, **span)
