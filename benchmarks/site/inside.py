"""Runs with a site's settings, to fill its database and to report on it. It must work with release 0.1.0 too."""

import hashlib
import json
import sys
from datetime import date, timedelta
from typing import Any

from bedsite.commands import start_django

start_django()

from django.conf import settings
from django.core.management import call_command
from django.db import transaction
from django.test import Client
from django.utils import timezone

from accounts.models import Role, Token, User
from devices.models import Assignment, Device
from devices.samples.reading import packets_between
from devices.times import from_us
from monitoring.alerts.models import Alert
from monitoring.models import Reading
from patients.models import Bed, Patient, Stay, Ward

BEDS_PER_WARD = 24


def populate(bed_count: int, sensors: list[str] | None = None) -> dict[str, Any]:
    sensors = sensors or ["piezo"] * bed_count
    call_command("migrate", verbosity=0, skip_checks=True)
    with transaction.atomic():
        nurse = User.objects.create(username="nurse", role=Role.NURSE)
        wards = [Ward.objects.create(name=f"Ward {n + 1}") for n in range(-(-bed_count // BEDS_PER_WARD))]
        nurse.wards.set(wards)
        beds = [_bed(wards[number // BEDS_PER_WARD], number, sensors[number]) for number in range(bed_count)]
    browser = Client()
    browser.force_login(nurse)
    return {
        "beds": beds,
        "wards": [str(ward.uuid) for ward in wards],
        "cookie": [settings.SESSION_COOKIE_NAME, browser.cookies[settings.SESSION_COOKIE_NAME].value],
        "token": Token.issue(nurse, "Benchmark", timezone.now() + timedelta(days=1)),
    }


def _bed(ward: Ward, number: int, sensor: str) -> dict[str, str]:
    since = timezone.now() - timedelta(days=2)
    bed = Bed.objects.create(ward=ward, name=str(number + 1))
    patient = Patient.objects.create(
        record_number=f"S{number}", family_name=f"Simulated {number + 1}", birth_date=date(1970, 1, 1), simulated=True
    )
    Stay.admit(patient, bed, since)
    device = Device.objects.create(name=f"Sensor {number + 1}", kind=sensor)
    Assignment.begin(device, bed, since)
    return {"bed": str(bed.uuid), "patient": str(patient.uuid), "token": device.issue_token()}


def add_empty_ward(name: str) -> None:
    Bed.objects.create(ward=Ward.objects.create(name=name), name="1")


def ended_stays(ward: str) -> list[str]:
    stays = Stay.objects.filter(bed__ward__name=ward).exclude(end=None).order_by("start")
    return list(stays.values_list("patient__record_number", flat=True))


def contents(device_count: int | None = None) -> list[dict[str, Any]]:
    """For each device: a digest of its samples, its readings, and its bed's alerts."""
    found = []
    for device in Device.objects.order_by("pk")[:device_count]:
        packets = list(packets_between(device, from_us(0), timezone.now() + timedelta(minutes=1)))
        samples = b"".join(packet.samples.astype("<i2").tobytes() for packet in packets)
        readings = Reading.objects.filter(run__assignment__device=device).order_by("time")
        alerts = Alert.objects.filter(patient__stays__bed__assignments__device=device)
        found.append(
            {
                "samples": hashlib.sha256(samples).hexdigest(),
                "packets": len(packets),
                "readings": [(round(r.time.timestamp(), 3), r.state, r.hr, r.rr) for r in readings],
                "alerts": sorted(alerts.values_list("kind", flat=True)),
            }
        )
    return found


def alerts() -> list[dict[str, Any]]:
    rows = Alert.objects.order_by("raised").values_list("bed__uuid", "kind", "raised", "value")
    return [
        {"bed": bed and str(bed), "kind": kind, "raised": raised.timestamp(), "value": value}
        for bed, kind, raised, value in rows
    ]


if __name__ == "__main__":
    name, *arguments = json.loads(sys.argv[1])
    print(json.dumps(globals()[name](*arguments)))
