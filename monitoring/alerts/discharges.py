"""What a discharge or a cancellation ends, and how it comes back if the discharge was a mistake."""

from typing import Any

from django.db.models import Q
from django.utils import timezone

from devices.bulk import other_fields
from monitoring.alerts import care
from monitoring.alerts.models import Alert, Care, CareChange, Override, RuleState, SetAside, Shift, Step, Suspension
from patients.models import Stay

_VERSION = 1
_ROWS = (Care, RuleState)
_SETTINGS = (Suspension, Override, Shift)
_CLOSED_BY_DISCHARGE = (Alert.Outcome.PATIENT_LEFT, Alert.Outcome.CORRECTED)


def set_aside(stay: Stay) -> None:
    """End the patient's settings, and keep a note of them and of the alerts that are about to be closed."""
    own = Q(patient=stay.patient_id)
    data: dict[str, Any] = {"version": _VERSION}
    for row in _ROWS:
        data[row.__name__] = row.objects.filter(own).values(*other_fields(row)).first()
    for model in _SETTINGS:
        data[model.__name__] = list(model.objects.filter(own, ended=None).values_list("pk", flat=True))
    # One about equipment is found again by the scheduler.
    data["alerts"] = [(a.pk, bool(a.cleared)) for a in Alert.objects.unresolved().filter(own) if not a.technical]
    SetAside.objects.create(stay=stay, data=data)
    _forget(stay.patient_id, "the patient was discharged")


def restore(stay: Stay) -> None:
    """The discharge that ended this stay has been undone."""
    own, data = Q(patient=stay.patient_id), stay.set_aside.data
    for row in _ROWS:
        if values := data[row.__name__]:
            known = {name: value for name, value in values.items() if name in other_fields(row)}
            row.objects.update_or_create(patient_id=stay.patient_id, defaults=known)
    for model in _SETTINGS:
        unexpired = Q(until=None) | Q(until__gt=timezone.now())
        model.objects.filter(own, unexpired, pk__in=data[model.__name__]).update(ended=None)
    CareChange.objects.create(patient_id=stay.patient_id, text="The discharge was undone. The settings are as before.")
    had_ended = dict(data["alerts"])
    for alert in Alert.objects.filter(own, pk__in=had_ended, outcome__in=_CLOSED_BY_DISCHARGE):
        if not Alert.objects.unresolved().filter(own, kind=alert.kind).exists():
            _reopen(alert, had_ended[alert.pk])
    stay.set_aside.delete()


def cancel(wrong: Stay, right: Stay | None) -> None:
    """What nurses switched on was for the body in the bed. What a doctor decided was for the person named."""
    if right:
        if switches := Care.objects.filter(patient=wrong.patient_id).values(*other_fields(Care)).first():
            switched_on = {name: value for name, value in switches.items() if value}
            Care.objects.update_or_create(patient_id=right.patient_id, defaults=switched_on)
        RuleState.objects.filter(patient=right.patient_id).delete()
        RuleState.objects.filter(patient=wrong.patient_id).update(patient=right.patient_id)
        Shift.objects.filter(patient=wrong.patient_id, ended=None).update(patient=right.patient_id)
    _forget(wrong.patient_id, "the admission was cancelled")


def _forget(patient_id: int, why: str) -> None:
    for row in _ROWS:
        row.objects.filter(patient=patient_id).delete()
    for model in _SETTINGS:
        for setting in model.objects.filter(patient=patient_id, ended=None):
            care.end(setting, why=why)


def _reopen(alert: Alert, had_ended: bool) -> None:
    with alert.changing():
        alert.resolved, alert.resolved_by, alert.outcome = None, None, ""
        alert.cleared = alert.cleared if had_ended else None
        alert.escalations, alert.revision = 0, alert.revision + 1
        alert.ring()
        alert.record(Step.Action.UPDATED, text="Open again: the discharge was undone.")
