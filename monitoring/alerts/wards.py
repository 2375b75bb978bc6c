"""What people set for a ward. Each change is saved with who made it and when."""

from django.db import transaction

from accounts.models import User
from monitoring.alerts.limits import BANDS, Band, Limits, describe
from monitoring.alerts.models import Policy, WardChange, WardLimits
from monitoring.push.updates import ward_changed
from patients.models import Ward


def limits_by_band(ward: Ward) -> dict[Band, Limits]:
    changes = dict(ward.limits.values_list("band", "values"))
    return {band: band.limits.changed(changes.get(band.name, {})) for band in BANDS}


@transaction.atomic
def set_limits(ward: Ward, by: User, band: Band, values: dict[str, int]) -> None:
    before = ward.limits.filter(band=band.name).values_list("values", flat=True).first() or {}
    WardLimits.objects.update_or_create(ward=ward, band=band.name, defaults={"values": values})
    _note(
        ward,
        by,
        f"Limits for {band.label.lower()}: {describe(values) or 'the defaults'}.",
        band=band.name,
        before=before,
    )


@transaction.atomic
def put_on_call(ward: Ward, by: User, doctor: User | None) -> None:
    Policy.objects.update_or_create(ward=ward, defaults={"doctor_on_call": doctor})
    _note(ward, by, f"Doctor on call: {doctor or 'nobody'}.")


@transaction.atomic
def set_waits(ward: Ward, by: User, **minutes: int | None) -> None:
    present = Policy.of(ward)
    own = {name: minutes.get(name, getattr(present, name)) for name in Policy.FIELDS}
    Policy.objects.update_or_create(ward=ward, defaults={**own, "own_waits": True})
    waits = (f"{name.removesuffix('_minutes')} {f'{n} min' if n else 'never'}" for name, n in minutes.items())
    _note(ward, by, f"Escalation: {', '.join(waits)}.")


@transaction.atomic
def follow_site(ward: Ward, by: User) -> None:
    Policy.objects.update_or_create(ward=ward, defaults={"own_waits": False})
    _note(ward, by, "Escalation: the site's default waits.")


def _note(ward: Ward, by: User, text: str, **limits: object) -> None:
    WardChange.objects.create(ward=ward, by=by, text=text, **limits)
    ward_changed(ward.pk)
