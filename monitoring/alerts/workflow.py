"""What people do to an alert. Each step locks the row, so of two who act at once the second sees the first's work."""

from datetime import timedelta

from django.core.exceptions import ValidationError
from django.utils import timezone

from accounts.models import User
from monitoring.alerts import care
from monitoring.alerts.kinds import Kind, Priority
from monitoring.alerts.models import Alert, Step

LONGEST_COMMENT = 2000
_TIME_TO_NOTICE = timedelta(minutes=1)
_WORSENINGS = (Step.Action.ROSE, Step.Action.REPEATED, Step.Action.UPDATED)


def acknowledge(alert: Alert, by: User, priority: str = "", revision: int | None = None) -> None:
    """Silences it and stops its escalation. The first to do so answers for it, and a second changes nothing."""
    with alert.changing():
        if alert.status != Alert.Status.OPEN:
            return
        _refuse_if_worse(alert, priority, revision)
        _answer(alert, by)
        alert.record(Step.Action.ACKNOWLEDGED, by)


def snooze(alert: Alert, by: User, minutes: int, priority: str = "", revision: int | None = None) -> None:
    """Acknowledges it for a while only: unless it is resolved by then, it rings and escalates again."""
    with alert.changing():
        _refuse_if_resolved(alert)
        _refuse_if_worse(alert, priority, revision)
        if not 1 <= minutes <= (most := max(alert.snooze_choices)):
            raise ValidationError(f"An alert of {alert.priority} priority can be snoozed for 1 to {most} minutes.")
        _answer(alert, by)
        alert.snoozed_until = timezone.now() + timedelta(minutes=minutes)
        alert.record(Step.Action.SNOOZED, by, f"For {minutes} minutes.")


def unsnooze(alert: Alert, by: User | None = None) -> None:
    """With nobody named, only once its time is up."""
    with alert.changing():
        if alert.snoozed_until and (by or alert.snoozed_until <= timezone.now()):
            alert.ring()
            alert.record(Step.Action.WOKEN, by)


def resolve(
    alert: Alert, by: User, outcome: str, text: str = "", priority: str = "", revision: int | None = None
) -> None:
    """An alert that closed by itself can still be given its outcome, once."""
    if outcome not in Alert.PEOPLES_OUTCOMES:
        raise ValidationError("Choose an outcome: treated, no action needed, or false.")
    with alert.changing():
        if alert.outcome in Alert.PEOPLES_OUTCOMES:
            if (alert.outcome, alert.resolved_by) == (outcome, by):
                return
            _refuse_if_resolved(alert)
        if was_unresolved := not alert.resolved:
            _refuse_if_worse(alert, priority, revision)
        if alert.status == Alert.Status.OPEN:
            _answer(alert, by)
        alert.close(outcome, by, _checked(text))
    if was_unresolved and alert.patient and (alert.kind, outcome) == (Kind.TURN_DUE, Alert.Outcome.TREATED):
        care.record_turn(alert.patient, by)


def comment(alert: Alert, by: User, text: str) -> None:
    if not (text := _checked(text)):
        raise ValidationError("The comment is empty.")
    with alert.changing():
        alert.record(Step.Action.COMMENTED, by, text)


def _answer(alert: Alert, by: User) -> None:
    alert.status, alert.acknowledged_by, alert.escalate_at = Alert.Status.ACKNOWLEDGED, by, None
    alert.acknowledged = alert.acknowledged or timezone.now()


def presumed_revision(alert: Alert) -> int:
    """What somebody who does not say which revision they saw is taken to have seen: none that is only just new."""
    worsened = alert.steps.filter(action__in=_WORSENINGS, time__gt=timezone.now() - _TIME_TO_NOTICE)
    return alert.revision - 1 if alert.revision and worsened.exists() else alert.revision


def _refuse_if_worse(alert: Alert, priority: str, revision: int | None) -> None:
    """Both are what the person saw, if that is known. A late action must not silence what has since become worse."""
    if priority in list(Priority) and Priority(priority).rank < alert.rank:
        raise ValidationError(f"This alert has just risen to {alert.priority} priority. Look at it again.")
    if revision is not None and revision < alert.revision:
        raise ValidationError(f"This alert has just rung again: {alert.detail} Look at it again.")


def _refuse_if_resolved(alert: Alert) -> None:
    if alert.resolved:
        who = f"{alert.resolved_by} has already resolved this alert" if alert.resolved_by else "This alert is closed"
        raise ValidationError(f"{who}: {alert.get_outcome_display().lower()}.")


def _checked(text: str) -> str:
    if len(text) > LONGEST_COMMENT:
        raise ValidationError(f"A comment may have at most {LONGEST_COMMENT:,} characters.")
    return text.replace("\0", "").strip()
