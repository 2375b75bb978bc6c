"""Stores wearables' values under the patient who had the bed when each was measured."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from devices.gateways.adapters import senml
from devices.gateways.models import PassedOver, Value
from devices.ingest.ledger import MAX_AGE, MAX_AHEAD_SECONDS
from devices.models import Contact, Device
from devices.packets import PacketError
from devices.placements import placements_of_devices

# Sent inside the transaction, with `device` and `values`: the new rows that have a patient, in order of time, each
# with its stay, bed, ward and patient loaded.
values_stored = Signal()

# The refusal code of a pack whose values are all dated in the future, or long ago.
MISDATED = "misdated"

_MOMENT = timedelta(microseconds=1)
_CLASH = "a different value has the same time: is the clock running?"


class _Misdated(ValueError):
    """The device's clock is wrong."""


@dataclass
class Receipt:
    stored: int = 0
    duplicate: int = 0
    # Each with a `name` and a `reason`.
    ignored: list[dict[str, str]] = field(default_factory=list)


def store_pack(device: Device, payload: bytes, *, relative_times: bool = True) -> Receipt:
    """Raises PacketError for a pack that breaks the format. A record of no use harms no other."""
    _check_kind(device)
    # Timed before any wait for the database, during which the bed's patient could change.
    return store_records(device, senml.parse(payload, timezone.now().timestamp() if relative_times else math.nan))


@transaction.atomic
def store_records(device: Device, records: Iterable[senml.Record]) -> Receipt:
    """A record whose time is NaN is only reported."""
    _check_kind(device)
    if not Device.objects.filter(pk=device.pk, retired=None).select_for_update(no_key=True).values_list("pk"):
        raise PacketError("revoked", "this device is retired")
    now, receipt = timezone.now(), Receipt()
    values, names, misdated = [], [], False
    for record in records:
        try:
            kind, value = senml.vital_sign(record)
            values.append(Value(device=device, kind=kind, time=_moment(record.time, now), value=value))
            names.append(record.name)
        except ValueError as reason:
            misdated |= isinstance(reason, _Misdated)
            receipt.ignored.append({"name": record.name, "reason": str(reason)})
    new, clashing = _save_new(device, values) if values else ([], [])
    receipt.stored, receipt.duplicate = len(new), len(values) - len(new)
    _note_contact(device, now, new, receipt, misdated=misdated)
    ignored = [(record["name"], record["reason"]) for record in receipt.ignored]
    PassedOver.note(device, ignored + [(names[place], _CLASH) for place in clashing], now)
    if placed := [value for value in new if value.stay]:
        values_stored.send(Value, device=device, values=placed)
    return receipt


def reattribute(device_ids: Iterable[int], since: datetime) -> None:
    """After a stay or an assignment was begun or ended in the past."""
    wearables = list(Device.objects.filter(pk__in=device_ids, kind=Device.WEARABLE).values_list("pk", flat=True))
    if not wearables:
        return
    affected = Value.objects.filter(device__in=wearables, time__gte=since)
    affected.update(stay=None)
    for device_id, placements in placements_of_devices(wearables, since, timezone.now() + _MOMENT).items():
        for placement in placements:
            affected.filter(device=device_id, time__gte=placement.start, time__lt=placement.end).update(
                stay=placement.stay
            )


def _check_kind(device: Device) -> None:
    if device.kind != Device.WEARABLE:
        raise PacketError("shape", "only a wearable sends SenML values; this device sends packets of samples")


def _moment(seconds: float, now: datetime) -> datetime:
    if math.isnan(seconds):
        raise ValueError("it has no time of its own, and did not reach the gateway at once")
    if (ahead := seconds - now.timestamp()) > MAX_AHEAD_SECONDS:
        raise _Misdated(f"it is dated {ahead:.0f} s ahead of the server's clock; times are in seconds")
    if -ahead > MAX_AGE.total_seconds():
        raise _Misdated(f"it is dated over {MAX_AGE.days} days ago: is the clock set?")
    return datetime.fromtimestamp(seconds, UTC)


def _save_new(device: Device, values: list[Value]) -> tuple[list[Value], list[int]]:
    """The new values in order of time, and the places of those that differ from another for the same moment."""
    first, last = min(value.time for value in values), max(value.time for value in values)
    stored = device.values.filter(time__range=(first, last)).values_list("time", "kind", "value")
    known = {(time, kind): value for time, kind, value in stored}
    fresh = {key: value for value in values if (key := (value.time, value.kind)) not in known}
    known |= {key: value.value for key, value in fresh.items()}
    clashing = [place for place, value in enumerate(values) if known[value.time, value.kind] != value.value]
    new = sorted(fresh.values(), key=lambda value: value.time)
    placements = placements_of_devices([device.pk], first, last + _MOMENT)[device.pk]
    for value in new:
        value.stay = next((place.stay for place in placements if place.start <= value.time < place.end), None)
    return Value.objects.bulk_create(new, 1000), clashing


def _note_contact(device: Device, now: datetime, new: list[Value], receipt: Receipt, *, misdated: bool) -> None:
    contact = Contact.objects.filter(device=device).first() or Contact(device=device)
    contact.last_seen = now
    if new and (contact.newest is None or new[-1].time > contact.newest):
        contact.newest = new[-1].time
    if receipt.ignored and not (new or receipt.duplicate):
        contact.last_refused, contact.refusal_code = now, MISDATED if misdated else "ignored"
        contact.refusal = "the record {name!r} was ignored: {reason}".format(**receipt.ignored[0])
    contact.packets_stored += bool(new)
    contact.save()
