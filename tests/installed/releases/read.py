"""Run on a restored installation: prints every row, and what comes of opening the patient's pages and samples."""

import io
import json

from bedsite.commands import start_django


def main():
    start_django()
    from django.core.management import call_command
    from django.test import Client
    from django.utils import timezone

    from accounts.models import User
    from devices.samples.reading import samples_between
    from monitoring.alerts.models import Alert
    from monitoring.backups import key_problems
    from monitoring.models import Reading
    from monitoring.outbox.holding import held
    from patients.models import Stay, Ward

    call_command("dumpdata", "--all", stdout=(rows := io.StringIO()))
    stay = Stay.objects.get()
    raw = samples_between(stay.bed.assignments.get().device, stay.start, timezone.now())
    found = {
        "rows": sorted(json.dumps(row, sort_keys=True) for row in json.loads(rows.getvalue())),
        "unreadable": key_problems(),
        "held": str(held()),
        "seconds": sum(len(times) / packet.rate_hz for packet, times, _ in raw),
        "beats": sum(len(reading.intervals) for reading in Reading.objects.all()),
    }
    doctor = Client(HTTP_HOST="127.0.0.1")
    doctor.force_login(User.objects.get(username="doctor"))
    patient = f"/patients/{stay.patient.uuid}/"
    pages = [patient, f"{patient}nights/{stay.patient.nights.built().earliest('date').date}/", f"{patient}notes/"]
    pages += [f"/wards/{stay.bed.ward.uuid}/", f"/alerts/{Alert.objects.earliest('pk').uuid}/"]
    pages += [f"/wards/{stay.bed.ward.uuid}/{tab}/" for tab in ("review", "handover")]
    found["statuses"] = [doctor.get(page).status_code for page in pages]
    # Fails if the next id is one that a restored row has.
    Ward.objects.create(name=f"Ward {Ward.objects.count()}")
    print(json.dumps(found))


if __name__ == "__main__":
    main()
