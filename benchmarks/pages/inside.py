"""Runs with a site's settings: fills a ward with a month of made-up findings, and times its pages."""
# ruff: noqa: E402

import json
import math
import statistics
import time
from datetime import date, datetime, timedelta
from typing import Any

from bedsite.commands import start_django

start_django()

from django.conf import settings
from django.core.management import call_command
from django.db import connection, models, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from accounts.models import Role, User
from devices.models import Assignment, Device
from monitoring.alerts.models import Alert
from monitoring.models import Reading, Run, Summary
from patients.models import Bed, Patient, Stay, Ward
from patients.notes.models import Note
from patients.observations.models import Observation

BEDS, SMALL_WARD_BEDS = 40, 4
DAY = 86400
MONTH = 30 * DAY
REPEATS = 9


def occupied_bed(ward: Ward, number: int, doctor: User, now: datetime) -> Run:
    """With a month of notes, observations and alerts, four a day of each. Every fourth bed has an alert ringing."""
    since, name = now - timedelta(seconds=MONTH), f"{ward} {number}"
    bed = Bed.objects.create(ward=ward, name=str(number))
    patient = Patient.objects.create(record_number=name, family_name=name, birth_date=date(1960, 1, 1), simulated=True)
    stay = Stay.admit(patient, bed, since)
    assignment = Assignment.begin(Device.objects.create(name=name, kind="piezo"), bed, since)
    times = [now - timedelta(hours=hours) for hours in range(1, 720, 6)]
    Note.objects.bulk_create(Note(patient=patient, author=doctor, text="Settled. " * 9, written=at) for at in times)
    Observation.objects.bulk_create(Observation(patient=patient, by=doctor, time=at, pulse=70, rr=15) for at in times)
    alert = {"ward": ward, "bed": bed, "patient": patient, "kind": "hr_high", "priority": "medium"}
    over = {"status": "resolved", "outcome": "ended"}
    Alert.objects.bulk_create(Alert(**alert, **over, onset=at, raised=at, cleared=at, resolved=at) for at in times)
    if number % 4 == 1:
        Alert.objects.create(**alert, onset=now)
    return Run.objects.create(patient=patient, stay=stay, assignment=assignment, sensor="piezo", summarised_to=now)


def fill(runs: list[Run], now: datetime) -> None:
    """Every summary for every bed. The first has a month of readings and the others, which no page reads, an hour."""

    def rates(ago: int) -> dict[str, Any]:
        wave = math.sin(ago / 5000)
        return {"run_id": runs[0].pk, "time": now - timedelta(seconds=ago), "hr": 70 + 9 * wave, "rr": 15 + wave}

    ranges = {"hr_min": 55, "hr_max": 85, "rr_min": 12, "rr_max": 18, "state": "resting"}
    for span in Summary.SPANS:
        counts = dict.fromkeys(["count", "hr_count", "rr_count", "in_bed_count"], span // 3)
        Summary.objects.bulk_create(
            Summary(span=span, **rates(ago), **ranges, **counts) for ago in range(DAY, 0, -span)
        )
    Reading.objects.bulk_create(Reading(state="resting", **rates(ago)) for ago in range(DAY, 0, -3))
    for model in (Summary, Reading):
        last_day = model.objects.filter(run=runs[0], time__gte=now - timedelta(days=1))
        for days in range(1, MONTH // DAY):
            copy(last_day, runs[0], models.F("time") - timedelta(days=days))
    for run in runs[1:]:
        copy(Summary.objects.filter(run=runs[0]), run)
        copy(Reading.objects.filter(run=runs[0], time__gte=now - timedelta(hours=1)), run)


def copy(rows: models.QuerySet, run: Run, time: Any = "time") -> None:
    """In the database, which is many times quicker than through the models."""
    meta = rows.model._meta
    fields = [field.column for field in meta.concrete_fields if field.name not in ("id", "run", "time")]
    select, values = rows.values_list(*fields, time, models.Value(run.pk)).query.sql_with_params()
    columns = ", ".join(map(connection.ops.quote_name, [*fields, "time", "run_id"]))
    with connection.cursor() as cursor:
        cursor.execute(f"INSERT INTO {meta.db_table} ({columns}) {select}", values)


def timed(client: Client, address: str) -> dict[str, float]:
    counts, walls, cpus = [], [], []
    for _ in range(3):
        with CaptureQueriesContext(connection) as made:
            assert client.get(address).status_code == 200, address
        counts.append(len(made))
    # Now and then a request also saves the session or an audit entry.
    queries = min(counts)
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        client.get(address)
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return {"ms": 1000 * statistics.median(walls), "cpu_ms": 1000 * statistics.median(cpus), "queries": queries}


def addresses(stay: Stay) -> dict[str, str]:
    ward, patient = [stay.bed.ward.uuid], [stay.patient.uuid]
    return {
        "Ward page": reverse("ward", args=ward),
        "Its tiles, fetched again": reverse("ward-board", args=ward) + "?tiles",
        "Alert strip alone": reverse("ward-board", args=ward),
        "Sync": reverse("ward-sync", args=ward),
        "Review list": reverse("ward-review", args=ward),
        "Handover": reverse("ward-handover", args=ward),
        "Patient page": reverse("patient", args=patient),
        "Trend, 1 hour": reverse("patient-trend", args=patient) + "?seconds=3600",
        "Trend, 24 hours": reverse("patient-trend", args=patient) + "?seconds=86400",
        "Trend, 30 days": reverse("patient-trend", args=patient) + f"?seconds={MONTH}",
    }


def main() -> dict[str, Any]:
    call_command("migrate", verbosity=0, skip_checks=True)
    now = timezone.now()
    with transaction.atomic():
        doctor = User.objects.create(username="doctor", role=Role.DOCTOR)
        large, small = doctor.wards.create(name="Large"), doctor.wards.create(name="Small")
        beds = [(large, n + 1) for n in range(BEDS)] + [(small, n + 1) for n in range(SMALL_WARD_BEDS)]
        runs = [occupied_bed(ward, number, doctor, now) for ward, number in beds]
        fill(runs, now)
    with connection.cursor() as cursor:
        # As autovacuum would have by now. SQLite is left as it is in use.
        if connection.vendor == "postgresql":
            cursor.execute("ANALYZE")
    client = Client(SERVER_NAME="127.0.0.1")
    client.force_login(doctor)
    pages, small_pages = addresses(runs[0].stay), addresses(runs[-1].stay)
    return {
        "large": {name: timed(client, address) for name, address in pages.items()},
        "small": {name: timed(client, address) for name, address in small_pages.items()},
        "rows": {"summaries": Summary.objects.count(), "readings": Reading.objects.count()},
        "ward": pages["Ward page"],
        "cookie": {"name": settings.SESSION_COOKIE_NAME, "value": client.cookies[settings.SESSION_COOKIE_NAME].value},
    }


if __name__ == "__main__":
    print(json.dumps(main()))
