"""`python -m tests.installed.releases.make` records this release's backup and API listing, or records them afresh."""

import json
import os
import tempfile
import tomllib
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path

from bedsite.commands import start_django
from tests.installed.releases import ENCRYPTION_KEY, schema

HERE = Path(__file__).parent


def fill():
    from django.utils import timezone

    from devices.models import Device
    from devices.samples.compaction import compact
    from monitoring.analysis import backfill
    from tests.access.world import build_world
    from tests.support.streams import stream

    people, rows = build_world()
    device = Device.objects.get(pk=rows["device"].pk)
    stream(device, 120, end=timezone.now() - timedelta(minutes=20))
    backfill.fill(device)
    compact(device, timezone.now() - timedelta(minutes=5))
    fill_accounts(people, rows)
    fill_messages(rows)
    fill_watch(rows)


def fill_accounts(people, rows):
    from django.utils import timezone

    from accounts.models import Authenticator, Guess, KnownBrowser, SelfGrant, Submission
    from monitoring.sso.models import Identity

    nurse, admin = people["nurse"], people["admin"]
    Authenticator.objects.create(user=nurse, key="5e" * 20, confirmed=True)
    Identity.objects.create(issuer="https://example.org", subject="2", username="outsider", user=people["outsider"])
    rows["group"].wards.add(rows["ward"])
    KnownBrowser.objects.create(user=nurse, browser="a browser")
    Guess.objects.create(name="somebody", source=Guess.Source.values[0], browser="another", address="192.0.2.1")
    SelfGrant.objects.create(user=admin, by=admin, ward=rows["ward"].uuid)
    Submission.objects.create(digest="a form", time=timezone.now())


def fill_messages(rows):
    """Messages are queued, and never sent."""
    from django.utils import timezone

    from monitoring.alerts.models import SitePolicy
    from monitoring.fhir.models import Push
    from monitoring.hl7.models import Destination, Visit
    from monitoring.hl7.results.posting import post_due
    from patients.models import Stay
    from tests.support.ward import days_ago

    ward = rows["ward"]
    SitePolicy.objects.create(last_resort=rows["channel"])
    Push.objects.create(ward=ward, url="https://example.org/fhir", authorization="Bearer their secret")
    Visit.objects.create(patient=rows["patient"], number="V1", moved=timezone.now())
    Destination.objects.create(ward=ward, url="mllp://example.org:2575", minutes=1, since=days_ago(1 / 24))
    # Nothing is posted while the waiting message disputes the stay.
    disputed = Stay.objects.get().disputed_since
    Stay.objects.update(disputed_since=None)
    post_due()
    Stay.objects.update(disputed_since=disputed)


def fill_watch(rows):
    """The sensor falls silent, after a pulse that was found irregular."""
    from unittest import mock

    from django.utils import timezone

    from devices.gateways.models import PassedOver
    from monitoring.alerts import equipment
    from monitoring.models import Coverage, Reading, Summary

    now, stay = timezone.now(), rows["stay"]
    Reading.objects.filter(hr__isnull=False, time__lt=now - timedelta(minutes=20)).update(rhythm="irregular")
    Summary.objects.filter(hr__isnull=False).update(rhythm_count=10, irregular_count=9)
    Coverage.objects.create(stay=stay, kind="watched", start=stay.start, end=stay.start + timedelta(hours=1))
    PassedOver.objects.create(device=rows["device"], name="battery", reason="not a signal", count=3, last=now)
    for seconds in (60, 120):
        with mock.patch.object(timezone, "now", return_value=now + timedelta(seconds=seconds)):
            equipment.check()


def record(release, scratch):
    start_django()
    from django.conf import settings
    from django.core.management import call_command
    from django.test import Client
    from django.urls import reverse

    from bedsite.backups import back_up

    settings.CELERY_TASK_ALWAYS_EAGER = True
    call_command("migrate", verbosity=0)
    fill()
    back_up(backup := scratch / "backup.zip")
    (HERE / f"{release}.zip").write_bytes(backup.read_bytes())
    described = json.loads(Client(HTTP_HOST="127.0.0.1").get(reverse("api-schema")).content)
    schema.write(HERE / f"{release}.api.txt", schema.listing(described))


def main():
    release = tomllib.loads((HERE.parents[2] / "pyproject.toml").read_text())["project"]["version"]
    if version("bedsite") != release:
        raise SystemExit(f"Release {version('bedsite')} is installed, and this is {release}: run `make setup` first.")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= dict.fromkeys(["DATABASE_URL", "REDIS_URL", "BEDSITE_ENV_FILE"], "")
        os.environ |= {"BEDSITE_DATA_DIR": scratch, "BEDSITE_ENCRYPTION_KEY": ENCRYPTION_KEY}
        record(release, Path(scratch))


if __name__ == "__main__":
    main()
