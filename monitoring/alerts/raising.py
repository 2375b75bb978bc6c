"""Brings alerts into line with conditions. It compares states, so doing it twice, or after a crash, changes nothing."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.models import User
from monitoring.alerts.kinds import Condition, Kind, Priority
from monitoring.alerts.models import Alert, Step
from monitoring.push.updates import ward_changed
from monitoring.queries import Among, compiled_once
from patients.models import Stay, Ward

# Late data fills the history, but rings only for what was so this recently.
FRESH_SECONDS = 120
# By the vital sign: the change in an alert's value for which its text is written again.
_NOTABLE_CHANGE = {"hr": 15, "rr": 4, "spo2": 4}


@dataclass(frozen=True)
class AlertTarget:
    """A patient in a bed, or a whole ward, with the alerts that stand for its conditions."""

    about: Stay | Ward
    active: dict[str, Alert]
    # Paused for care, or off the ward: conditions may end, but none may ring.
    suspended: bool = False

    def report(self, kind: Kind, condition: Condition | None, device_id: int | None = None) -> None:
        """None says that the condition is known to be absent. Where that is not known, report nothing.

        `device_id` is that of the device whose readings show the condition.
        """
        alert = self.active.get(kind)
        if condition is None:
            if alert and not alert.cleared:
                _clear(alert)
        elif not self.suspended and condition.seen >= timezone.now().timestamp() - FRESH_SECONDS:
            if alert and not alert.resolved:
                _renew(alert, condition, device_id)
            elif not (alert and _is_dealt_with(alert, condition)):
                self.active[kind] = _raise(self.about, kind, condition, alert, device_id)


def active_alerts(patient_ids: Collection[int]) -> dict[int, dict[str, Alert]]:
    """By patient id and kind."""
    found: dict[int, dict[str, Alert]] = defaultdict(dict)
    for alert in _active(patient_ids):
        found[alert.patient_id or 0][alert.kind] = alert
    return found


@compiled_once
def _active(patient_ids: Collection[int]) -> QuerySet[Alert]:
    return Alert.objects.active().filter(Among("patient", patient_ids)).order_by("pk")


def withdraw(alert: Alert, outcome: str, by: User | None = None) -> None:
    """Close an alert whose condition is no longer watched."""
    with alert.changing():
        if not alert.resolved:
            alert.cleared = alert.cleared or timezone.now()
            alert.close(outcome, by)
    Alert.objects.filter(pk=alert.pk, cleared=None).update(cleared=timezone.now())


def _is_dealt_with(resolved: Alert, condition: Condition) -> bool:
    """Whether a person has dealt with this very condition, too recently to be told of it again."""
    if resolved.cleared or not resolved.resolved or _is_worse(condition, resolved):
        return False
    minutes = resolved.again_minutes
    return minutes is None or timezone.now() < resolved.resolved + timedelta(minutes=minutes)


def _is_worse(condition: Condition, alert: Alert) -> bool:
    # An alert about a ward counts the beds concerned.
    spread = alert.patient_id is None and (condition.value or 0) > (alert.value or 0)
    renewed = condition.renewed is not None and _time(condition.renewed) > (alert.observed or alert.raised)
    return spread or renewed or condition.priority.rank > alert.rank


def _is_outdated(alert: Alert, condition: Condition) -> bool:
    """Whether its text no longer tells the present state. A rate must have moved by more than it wanders."""
    if alert.technical or condition.value is None or alert.value is None:
        return alert.technical and alert.detail != condition.detail and condition.priority.rank >= alert.rank
    return abs(condition.value - alert.value) >= _NOTABLE_CHANGE.get(alert.kind.partition("_")[0], math.inf)


def _raise(about: Stay | Ward, kind: Kind, condition: Condition, earlier: Alert | None, device_id: int | None) -> Alert:
    now = timezone.now()
    alert = Alert(kind=kind, priority=condition.priority, detail=condition.detail, value=condition.value)
    alert.onset, alert.raised, alert.escalate_at = _time(condition.onset), now, now
    alert.device_id, alert.observed = device_id, _time(condition.seen)
    if isinstance(about, Stay):
        alert.ward_id, alert.bed, alert.patient_id = about.bed.ward_id, about.bed, about.patient_id
        alert.evidence_due = now
    else:
        alert.ward = about
    try:
        with transaction.atomic():
            if earlier:
                Alert.objects.filter(pk=earlier.pk, cleared=None).update(cleared=now)
            alert.save()
            alert.steps.create(action=Step.Action.RAISED, text=condition.detail)
            ward_changed(alert.ward_id)
    except IntegrityError:
        # Another process has just raised it. Any other cause must not pass in silence.
        same = Q(patient=alert.patient_id) if alert.patient_id else Q(patient=None, ward=alert.ward_id)
        if not (raised := Alert.objects.unresolved().filter(same, kind=kind).first()):
            raise
        return raised
    return alert


def _renew(alert: Alert, condition: Condition, device_id: int | None) -> None:
    if not (alert.cleared or _is_worse(condition, alert) or _is_outdated(alert, condition)):
        return
    with alert.changing():
        if alert.resolved:
            return
        if alert.cleared or _is_worse(condition, alert):
            _ring_again(alert, condition)
            alert.device_id, alert.observed = device_id, _time(condition.seen)
            alert.revision += 1
        elif alert.patient_id is None:
            alert.record(Step.Action.UPDATED, text=condition.detail)
        else:
            # The trend in its evidence tells how the rate moved, so the history need not.
            Alert.objects.filter(pk=alert.pk).update(detail=condition.detail, value=condition.value)
            ward_changed(alert.ward_id)
        alert.cleared, alert.detail, alert.value = None, condition.detail, condition.value


def _ring_again(alert: Alert, condition: Condition) -> None:
    if condition.priority.rank > alert.rank:
        alert.priority, alert.escalate_at, alert.escalations = condition.priority, timezone.now(), 0
        alert.evidence_due = timezone.now() if alert.patient_id else None
        alert.ring()
        alert.record(Step.Action.ROSE, text=condition.detail)
        return
    # A snooze holds while the same thing comes and goes, but not for a second fall or another bed.
    new_harm = _is_worse(condition, alert) and (alert.patient_id is None or alert.kind == Kind.FALL)
    if alert.status != Alert.Status.OPEN and (new_harm or not alert.snoozed_until):
        alert.escalations = 0
        alert.ring()
    alert.record(
        Step.Action.REPEATED if alert.cleared or alert.patient_id else Step.Action.UPDATED, text=condition.detail
    )


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _clear(alert: Alert) -> None:
    with alert.changing():
        if alert.cleared:
            return
        alert.cleared = timezone.now()
        alert.record(Step.Action.CLEARED)
        if not alert.resolved and alert.priority != Priority.HIGH:
            alert.close(Alert.Outcome.ENDED)
