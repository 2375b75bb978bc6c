"""Technical alerts about worn devices: values that stop, come too late to ring, or may be somebody else's."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db.models import F
from django.utils import timezone

from devices.gateways.models import Value
from devices.gateways.values import MISDATED
from devices.models import Assignment, Contact, Device
from monitoring.alerts.kinds import Condition, Kind, Priority
from monitoring.alerts.limits import Limits
from monitoring.alerts.raising import FRESH_SECONDS, AlertTarget
from monitoring.alerts.rules.base import Memory
from patients.models import Stay

SILENT_AFTER = timedelta(minutes=20)
_MISDATED_FOR = timedelta(minutes=1)
# A backlog of ordinary values gets this long to catch up.
_LATE_FOR_SECONDS = 60
# An alert for a value that was missed stays this long, though timely ones follow, so that somebody reads it.
_MISSED_FOR_SECONDS = 600


def check_silence(target: AlertTarget, stay: Stay, worn: list[Assignment], now: datetime) -> None:
    found, late = [], target.active.get(Kind.WEARABLE_LATE)
    for each in worn:
        contact = getattr(each.device, "contact", None)
        last = max(stay.start, each.start, (contact and contact.newest) or stay.start)
        since = f"{last.astimezone(stay.bed.ward.zone):%H:%M}"
        misdated = contact and contact.refusal_code == MISDATED and contact.last_refused == contact.last_seen
        if misdated and now - last > _MISDATED_FOR:
            detail = f"The values of {each.device} have been refused since {since}: its clock is wrong. Tell an admin."
            found.append(Condition(Priority.MEDIUM, last.timestamp(), now.timestamp(), detail))
        elif contact and _is_dated_before(contact, max(stay.start, each.start)) and not (late and not late.cleared):
            detail = f"The values of {each.device} are dated before {since}, so none can ring. Check its clock."
            found.append(Condition(Priority.MEDIUM, last.timestamp(), now.timestamp(), detail))
        elif now - last > SILENT_AFTER:
            detail = f"{each.device} has sent no values since {since}."
            found.append(Condition(Priority.LOW, last.timestamp(), now.timestamp(), detail))
    target.report(Kind.WEARABLE_SILENT, max(found, key=lambda condition: condition.priority.rank, default=None))


def doubt_of_wearer(device: Device, stay: Stay) -> Condition | None:
    """A device stays on its bed at a discharge. One that has hardly paused since may have left with its wearer."""
    recent = device.values.filter(time__gt=stay.start - SILENT_AFTER, time__lt=stay.start)
    earlier = Stay.objects.filter(bed=stay.bed_id, end__lte=stay.start, end__gt=F("start")).order_by("end").last()
    if not (earlier and earlier.ending == Stay.Ending.DISCHARGE and earlier.patient_id != stay.patient_id):
        return None
    fitted = Assignment.objects.current().filter(device=device, bed=stay.bed_id, start__lt=earlier.end)
    if not (fitted.exists() and recent.exists()):
        return None
    detail = f"{device} was on this bed's last patient, and is still sending. Check that this patient wears it."
    return Condition(Priority.LOW, stay.start.timestamp(), timezone.now().timestamp(), detail)


def _is_dated_before(contact: Contact, worn_from: datetime) -> bool:
    """Whether values keep coming that are too old to be this patient's, so that `lateness` never sees them."""
    if contact.newest is None or contact.newest >= worn_from or contact.last_refused == contact.last_seen:
        return False
    behind = (contact.last_seen - contact.newest).total_seconds()
    return behind > FRESH_SECONDS and contact.last_seen - worn_from > _MISDATED_FOR


def lateness(
    memory: Memory, values: Sequence[Value], limits: Limits, switched_off: frozenset[Kind], now: float
) -> Condition | None:
    """What one pack of a device's values, in order of time, says of its lateness. `memory` is that device's."""
    late = [value for value in values if value.time.timestamp() < now - FRESH_SECONDS]
    if len(late) < len(values):
        memory.pop("late_since", None)
    else:
        memory.setdefault("late_since", now)
    for value in late:
        if _is_beyond(value, limits, switched_off):
            at = f"{value.time.astimezone(value.stay.bed.ward.zone):%H:%M}" if value.stay else ""
            what = f"{value.get_kind_display()} was {value.value:.0f}{'%' * (value.kind == Value.Kind.SPO2)} at {at}"
            memory["missed"] = [now, f"{what}, but {value.device} told of it too late to ring. Check the patient."]
    when, detail = memory.get("missed", [0, ""])
    if now - when <= _MISSED_FOR_SECONDS:
        return Condition(Priority.MEDIUM, when, now, detail)
    memory.pop("missed", None)
    if now - memory.get("late_since", now) >= _LATE_FOR_SECONDS:
        minutes = (now - values[-1].time.timestamp()) / 60
        detail = (
            f"The values of {values[-1].device} come {minutes:.0f} minutes late, so none can ring. Check its clock."
        )
        return Condition(Priority.LOW, memory["late_since"], now, detail)
    return None


def _is_beyond(value: Value, limits: Limits, switched_off: frozenset[Kind]) -> bool:
    low, high, shown = f"{value.kind}_low", f"{value.kind}_high", round(value.value)
    under = low not in switched_off and shown < getattr(limits, low, shown)
    return under or (high not in switched_off and shown > getattr(limits, high, shown))
