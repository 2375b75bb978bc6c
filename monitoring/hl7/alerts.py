"""Tells a ward when a waiting message says that a bed has another patient, and when admissions have stopped."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.utils import timezone

from monitoring.alerts.kinds import Condition, Kind, Priority
from monitoring.alerts.models import Alert
from monitoring.alerts.raising import AlertTarget
from monitoring.hl7.admissions.disputes import Dispute, disputes
from monitoring.hl7.models import Received, Visit
from monitoring.hl7.status import feed_status
from monitoring.scheduler import for_each
from patients.models import Bed, Stay, Ward

# The discharge that frees a bed often comes just after the admission that fills it.
RING_AFTER = timedelta(seconds=30)
# Longer than a restart or an upgrade.
DOWN_AFTER = timedelta(minutes=10)
# A bed with no patient is not analysed, so nothing says when they do leave.
TELL_OF_ENDED_FOR = timedelta(minutes=30)
_SETTLE = "Look, and then settle it under Admissions."


def check() -> None:
    now = timezone.now()
    ringing = Alert.objects.active().filter(kind__in=[Kind.WRONG_PATIENT, Kind.ADMISSION_WAITING, Kind.FEED_DOWN])
    of_patients: dict[int, dict[str, Alert]] = defaultdict(dict)
    of_wards: dict[int, dict[str, Alert]] = defaultdict(dict)
    for alert in ringing.order_by("pk"):
        (of_patients[alert.patient_id] if alert.patient_id else of_wards[alert.ward_id])[alert.kind] = alert
    due = [each for each in disputes() if now - each.since >= RING_AFTER]
    misnamed = {each.stay.patient_id: each for each in reversed(due) if each.stay}
    down = _down_since(now)
    fed = Received.objects.filter(outcome=Received.Outcome.APPLIED).order_by().values_list("ward", flat=True)
    relying = set(fed.distinct()) if down else set()
    ended = _ended_in_bed(now)

    def check_stay(stay: Stay) -> None:
        target, dispute = AlertTarget(stay, of_patients[stay.patient_id]), misnamed.get(stay.patient_id)
        target.report(Kind.WRONG_PATIENT, _misnamed(dispute, now) if dispute else None)

    def check_ward(ward: Ward) -> None:
        target, arrivals = AlertTarget(ward, of_wards[ward.pk]), [d for d in due if d.ward_id == ward.pk and not d.stay]
        target.report(Kind.ADMISSION_WAITING, _unwatched(arrivals, now) if arrivals else None)
        beds = {bed: time for bed, time in ended.items() if bed.ward_id == ward.pk}
        target.report(Kind.WRONG_PATIENT, _maybe_still_there(beds, now) if beds else None)
        detail = "Admissions are not arriving from the hospital's system. Enter them by hand, and tell an admin."
        stopped = Condition(Priority.LOW, down.timestamp(), now.timestamp(), detail) if down else None
        target.report(Kind.FEED_DOWN, stopped if ward.pk in relying else None)

    stays = Stay.objects.current().filter(patient__in=[*misnamed, *of_patients])
    for_each(stays.select_related("patient", "bed__ward"), check_stay)
    for_each(Ward.objects.all(), check_ward)


def _down_since(now: datetime) -> datetime | None:
    status = feed_status()
    return (
        status.listening if status.listener_dead and status.listening and now - status.listening > DOWN_AFTER else None
    )


def _ended_in_bed(now: datetime) -> dict[Bed, datetime]:
    """The beds that the feed has lately freed with somebody in them, and that are still free."""
    found = {}
    for visit in Visit.objects.filter(ended_in_bed__gt=now - TELL_OF_ENDED_FOR).order_by("ended_in_bed"):
        last = Stay.objects.filter(patient=visit.pk).select_related("bed").order_by("start", "pk").last()
        if visit.ended_in_bed and last and last.end and not last.bed.stays.filter(end=None).exists():
            found[last.bed] = visit.ended_in_bed
    return found


def _maybe_still_there(beds: dict[Bed, datetime], now: datetime) -> Condition:
    detail = (
        f"Monitoring has stopped in {' and '.join(f'bed {bed}' for bed in beds)}: the hospital's system says that the "
        "patient has left, but the sensor still saw somebody. If they are staying, undo the discharge or admit them."
    )
    first, newest = min(beds.values()), max(beds.values())
    return Condition(Priority.LOW, first.timestamp(), now.timestamp(), detail, len(beds), newest.timestamp())


def _misnamed(dispute: Dispute, now: datetime) -> Condition:
    detail = f"The hospital's system says that {dispute.text}, so its readings may be somebody else's. {_SETTLE}"
    return Condition(Priority.MEDIUM, dispute.since.timestamp(), now.timestamp(), detail)


def _unwatched(arrivals: list[Dispute], now: datetime) -> Condition:
    places = dict.fromkeys(f"bed {each.bed}" if each.bed else "a bed that Bedsite does not know" for each in arrivals)
    detail = f"The hospital's system has a patient in {' and '.join(places)}, who is not monitored there. {_SETTLE}"
    since, newest = arrivals[0].since, arrivals[-1].since + RING_AFTER
    return Condition(Priority.MEDIUM, since.timestamp(), now.timestamp(), detail, len(places), newest.timestamp())
