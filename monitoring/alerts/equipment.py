"""Technical alerts. The scheduler finds them from the database alone, so they ring when Redis or a worker has died."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils import timezone

from devices import bulk
from devices.models import Assignment, Contact, Device, StoredPacket
from monitoring.alerts import causes, unwatched, wearables
from monitoring.alerts.causes import CAUSES, Cause
from monitoring.alerts.kinds import Condition, Kind, Priority
from monitoring.alerts.models import Alert, Lapse
from monitoring.alerts.raising import AlertTarget, active_alerts
from monitoring.alerts.settings import settings_of
from monitoring.alerts.unwatched import Link, Situation
from monitoring.analysis.health import Health
from monitoring.analysis.shards import shard_of
from monitoring.models import Presence
from monitoring.outbox import holding
from monitoring.outbox.models import Message
from monitoring.push.updates import ward_changed
from monitoring.queries import Among, compiled_once
from monitoring.scheduler import for_each
from patients.models import Stay, Ward

BEHIND_AFTER = timedelta(seconds=30)
UNDELIVERED_AFTER = timedelta(minutes=5)
_SILENT_AFTER = timedelta(seconds=causes.SILENT_SECONDS)
# So many sensors that stop so close together have one cause, and get one alert.
_CROWD, _TOGETHER = 3, timedelta(seconds=20)
_CLOCK_REFUSALS = {"future", "too_old"}


@dataclass
class _Bed:
    """An occupied bed."""

    stay: Stay
    target: AlertTarget
    situation: Situation
    sensor: Assignment | None
    worn: list[Assignment]
    backlog: bool
    lapse: Lapse | None
    # Whether an alert about the whole ward names this bed, in place of one of its own.
    named_by_ward: bool = False

    @property
    def heard(self) -> datetime | None:
        return self.situation.link.heard if self.situation.link else None


def check() -> None:
    now, health = timezone.now(), Health.now()
    # A stalled shard's alert names all of its beds, even one whose last reading is still fresh.
    stalled = max(health.shard_lags) > BEHIND_AFTER.total_seconds()
    beds = _occupied_beds(list(_current_stays()) if stalled else _stays_in_doubt(now), now)
    by_ward = defaultdict(list)
    for bed in beds:
        by_ward[bed.stay.bed.ward_id].append(bed)
    of_wards: dict[int, dict[str, Alert]] = defaultdict(dict)
    for alert in Alert.objects.active().filter(patient=None).order_by("pk"):
        of_wards[alert.ward_id][alert.kind] = alert
    stuck = Message.objects.filter(status=Message.Status.WAITING, urgent=True, created__lt=now - UNDELIVERED_AFTER)
    unheard = set(stuck.order_by().values_list("ward", flat=True).distinct())
    held = holding.ward_warning()

    def check_ward(ward: Ward) -> None:
        target, here = AlertTarget(ward, of_wards[ward.pk]), [b for b in by_ward[ward.pk] if not b.target.suspended]
        _check_crowd(target, here, now)
        _check_analysis(target, here, health, now)
        detail = "Some alert messages are not being delivered. Watch the screens, and tell an admin."
        failing = _holds(Priority.LOW, now, detail) if ward.pk in unheard else None
        target.report(Kind.MESSAGES_FAILING, _holds(Priority.MEDIUM, now, held) if held else failing)

    for_each(Ward.objects.all(), check_ward)
    shown = {bed.stay.pk: _as_shown(bed.lapse) for bed in beds}
    for_each(beds, lambda bed: _check_watched(bed, now))
    for_each(beds, lambda bed: wearables.check_silence(bed.target, bed.stay, bed.worn, now))
    bulk.save([bed.lapse for bed in beds if bed.lapse])
    if over := [bed.stay.pk for bed in beds if hasattr(bed.stay, "lapse") and not bed.lapse]:
        Lapse.objects.filter(pk__in=over).delete()
    for ward_id in {bed.stay.bed.ward_id for bed in beds if _as_shown(bed.lapse) != shown[bed.stay.pk]}:
        ward_changed(ward_id)


def _current_stays() -> QuerySet[Stay]:
    return Stay.objects.current().select_related("patient", "bed__ward", "presence", "lapse")


@compiled_once
def _stays_in_doubt(now: datetime) -> QuerySet[Stay]:
    """All but those that need nothing: proved watched, with no lapse or alert to end, and no wearable."""
    proved = Exists(Presence.objects.filter(stay=OuterRef("pk"), covered_until__gte=now))
    alerted = Q(patient__in=Alert.objects.active().filter(patient__isnull=False).values("patient"))
    worn = Q(bed__in=Assignment.objects.current().filter(device__kind=Device.WEARABLE).values("bed"))
    return _current_stays().filter(~proved | Q(lapse__isnull=False) | alerted | worn)


@compiled_once
def _fitted_to(bed_ids: Collection[int]) -> QuerySet[Assignment]:
    return (
        Assignment.objects.current().filter(Among("bed", bed_ids)).select_related("device__contact", "device__cursor")
    )


def _occupied_beds(stays: list[Stay], now: datetime) -> list[_Bed]:
    fitted = defaultdict(list)
    for assignment in _fitted_to([stay.bed_id for stay in stays]):
        fitted[assignment.bed_id].append(assignment)
    unread = [stay.bed_id for stay in stays if not (hasattr(stay, "presence") and stay.presence.time)]
    removed = dict(Assignment.objects.filter(bed__in=unread, primary=True).values_list("bed").annotate(Max("end")))
    waiting = StoredPacket.objects.filter(stage=StoredPacket.Stage.WAITING, received__lt=now - BEHIND_AFTER)
    backlogged = set(waiting.values_list("device", flat=True).distinct())
    settings, alerts = settings_of(stays, now), active_alerts([stay.patient_id for stay in stays])

    def occupied(stay: Stay) -> _Bed:
        chosen, taken_off = settings[stay.patient_id], removed.get(stay.bed_id)
        sensor = next((each for each in fitted[stay.bed_id] if each.primary), None)
        backlog = bool(sensor and sensor.device_id in backlogged)
        situation = Situation(
            admitted=stay.start,
            presence=getattr(stay, "presence", None) or Presence(stay_id=stay.pk),
            link=_link(sensor, stay, backlog, now) if sensor else None,
            removed=taken_off if taken_off and taken_off > stay.start else None,
            poor_signal_seconds=chosen.limits.poor_signal_seconds,
        )
        target = AlertTarget(stay, alerts[stay.patient_id], chosen.suspended)
        worn = [each for each in fitted[stay.bed_id] if each.device.kind == each.device.WEARABLE]
        return _Bed(stay, target, situation, sensor, worn, backlog, getattr(stay, "lapse", None))

    return [occupied(stay) for stay in stays]


def _link(sensor: Assignment, stay: Stay, backlog: bool, now: datetime) -> Link:
    contact: Contact | None = getattr(sensor.device, "contact", None)
    if contact is None:
        return Link(heard=None)
    misdated = contact.refusal_code in _CLOCK_REFUSALS and contact.last_refused == contact.last_seen
    heard = contact.last_seen if misdated else None
    if contact.newest and not misdated:
        heard = min(contact.last_seen, contact.newest - timedelta(seconds=contact.clock_offset_seconds))
    cursor = getattr(sensor.device, "cursor", None)
    return Link(
        heard=heard if heard and heard >= max(stay.start, sensor.start) else None,
        refused=bool(contact.last_refused and now - contact.last_refused < _SILENT_AFTER),
        clock_offset_seconds=contact.clock_offset_seconds,
        misdated=misdated,
        unanalysed=backlog or bool(cursor and cursor.fault),
    )


def _check_watched(bed: _Bed, now: datetime) -> None:
    """One alert at a time says that a patient is unwatched, and it ends only when they are watched again."""
    lapse = unwatched.advance(bed.lapse, bed.situation, now)
    rung = [alert for kind, alert in bed.target.active.items() if kind in causes.KINDS and _is_for_lapse(alert)]
    over = [alert for alert in rung if unwatched.is_over(alert.kind, lapse, bed.situation.presence)]
    for alert in over:
        bed.target.report(Kind(alert.kind), None)
    # What has rung and been mended counts no further, and nor does time that a person has accounted for.
    bed.lapse = lapse = None if over or bed.target.suspended else lapse
    if lapse and bed.named_by_ward:
        # Or else every bed would ring by itself at the moment that the ward's fault is mended.
        lapse.seconds = 0
        return
    if not (lapse and (priority := unwatched.priority_due(lapse, bed.situation, now))):
        return
    others = [alert for alert in rung if alert.kind != lapse.kind]
    if all(unwatched.replaces(lapse, bed.situation, priority, Priority(alert.priority), now) for alert in others):
        # Whoever resolved the last silence does not know that the sensor came back and has stopped again.
        resolved = any(alert.resolved for alert in rung if alert.kind == lapse.kind)
        renewed = unwatched.silence_began(lapse, bed.situation, now) if resolved else None
        bed.target.report(Kind(lapse.kind), _holds(priority, lapse.since, _detail(bed, lapse), renewed=renewed))
        for alert in others:
            bed.target.report(Kind(alert.kind), None)


def _is_for_lapse(alert: Alert) -> bool:
    return not (alert.cleared or alert.is_for_one_rate)


def _detail(bed: _Bed, lapse: Lapse) -> str:
    link, clock = bed.situation.link, ""
    if link and lapse.cause == Cause.CLOCK:
        offset = link.clock_offset_seconds
        clock = (
            f" Its samples are dated {abs(offset):,.0f} s {'ahead' if offset > 0 else 'ago'}: its clock may be wrong."
        )
    since = lapse.since.astimezone(bed.stay.bed.ward.zone)
    return f"Not monitored since {since:%H:%M}: {lapse.why}.{clock} {CAUSES[Cause(lapse.cause)].advice}"


def _as_shown(lapse: Lapse | None) -> str:
    return lapse.cause if lapse and lapse.shown else ""


def _check_crowd(ward: AlertTarget, beds: list[_Bed], now: datetime) -> None:
    # Those nearly silent for long enough count too, or the first of a crowd would ring alone.
    quiet = [(bed.heard, bed) for bed in beds if bed.heard and now - bed.heard >= _SILENT_AFTER - _TOGETHER]
    starts = [at for at, _ in quiet if sum(at <= other <= at + _TOGETHER for other, _ in quiet) >= _CROWD]
    crowd = [(at, bed) for at, bed in quiet if any(start <= at <= start + _TOGETHER for start in starts)]
    if not crowd:
        ward.report(Kind.DEVICES_SILENT, None)
    elif now - (first := min(heard for heard, _ in crowd)) >= _SILENT_AFTER:
        joined = max(heard for heard, _ in crowd) + _SILENT_AFTER - _TOGETHER
        detail = "Beds {} are not being monitored: their sensors stopped together. Check the network."
        _report_beds(ward, Kind.DEVICES_SILENT, [bed for _, bed in crowd], first, detail, joined)


def _check_analysis(ward: AlertTarget, beds: list[_Bed], health: Health, now: datetime) -> None:
    def is_stalled(bed: _Bed) -> bool:
        lag = health.shard_lags[shard_of(bed.sensor.device_id)] if bed.sensor else 0
        # A shard that has never run is late only once it has work waiting.
        return lag > BEHIND_AFTER.total_seconds() and (bed.backlog or lag < now.timestamp() / 2)

    if stalled := list(filter(is_stalled, beds)):
        detail = "Analysis has stopped, so no patient alert can ring for bed {}. Tell an admin now."
        _report_beds(ward, Kind.ANALYSIS_BEHIND, stalled, now - BEHIND_AFTER, detail)
    else:
        ward.report(Kind.ANALYSIS_BEHIND, None)


def _report_beds(
    ward: AlertTarget, kind: Kind, beds: list[_Bed], onset: datetime, detail: str, joined: datetime | None = None
) -> None:
    names = ", ".join(bed.name for bed in sorted((each.stay.bed for each in beds), key=lambda bed: bed.sort_key))
    ward.report(kind, _holds(Priority.HIGH, onset, detail.format(names), len(beds), joined))
    for bed in beds:
        bed.named_by_ward = True


def _holds(
    priority: Priority, onset: datetime, detail: str, value: float | None = None, renewed: datetime | None = None
) -> Condition:
    now = timezone.now().timestamp()
    return Condition(priority, onset.timestamp(), now, detail, value, renewed.timestamp() if renewed else None)
