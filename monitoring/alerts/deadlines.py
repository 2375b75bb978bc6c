"""What falls due by the clock: the end of a snooze, a pause, an override or a shift, a turn, and a look at trends."""

from datetime import datetime, timedelta
from functools import partial

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from monitoring.alerts import baselines, care, escalation, raising, workflow
from monitoring.alerts.kinds import Condition, Kind, Priority
from monitoring.alerts.models import Alert, Override, RuleState, Shift, Suspension
from monitoring.alerts.settings import Settings, settings_of
from monitoring.models import Presence
from monitoring.queries import compiled_once
from monitoring.scheduler import for_each
from monitoring.staleness import STALE_AFTER
from patients.models import Stay

# A patient who is marked off the ward may wait in bed for a porter. After this long, one who is measured is there.
_TIME_TO_LEAVE = timedelta(minutes=15)
# A trend ends once it is back within this share of what began it.
_TREND_ENDS = 0.7


def end_what_has_run_out() -> None:
    now = timezone.now()
    for_each(_snoozed_until(now), workflow.unsnooze)
    for_each(_tests_before(now - escalation.TEST_LASTS), lambda alert: raising.withdraw(alert, Alert.Outcome.ENDED))
    for run_out in _RUN_OUT:
        for_each(run_out(now), lambda row: care.end(row, why="its time was up"))
    # The sensor may come back with a slow clock, and what is fresh enough to ring is fresh enough for this.
    back = _in_bed_after_all(now - timedelta(seconds=raising.FRESH_SECONDS), now - STALE_AFTER, now - _TIME_TO_LEAVE)
    for_each(back, lambda row: care.end(row, why="somebody is in the bed"))


@compiled_once
def _snoozed_until(now: datetime) -> QuerySet[Alert]:
    return Alert.objects.unresolved().filter(snoozed_until__lte=now)


@compiled_once
def _tests_before(moment: datetime) -> QuerySet[Alert]:
    return Alert.objects.active().filter(kind=Kind.TEST, raised__lte=moment)


def _run_out(model: type[Suspension | Override | Shift], now: datetime) -> QuerySet:
    return model.objects.filter(ended=None, until__lte=now)


_RUN_OUT = [compiled_once(partial(_run_out, model)) for model in (Suspension, Override, Shift)]


@compiled_once
def _in_bed_after_all(lately: datetime, fresh: datetime, long_ago: datetime) -> QuerySet[Suspension]:
    presence = Presence.objects.filter(stay__patient=OuterRef("patient"), stay__end=None)
    back = Exists(presence.filter(returned__gt=OuterRef("start"), measured__gte=lately))
    never_left = Exists(presence.filter(measured__gte=fresh)) & Q(start__lte=long_ago)
    return Suspension.objects.filter(back | never_left, kind=Suspension.Kind.OFF_WARD, ended=None)


def check_turns() -> None:
    now = timezone.now()
    patients = _patients(Stay.objects.filter(patient__care__turn_hours__isnull=False))
    rule_states = RuleState.objects.defer("memory").in_bulk(patients)

    def check(pk: int) -> None:
        stay, target, settings = patients[pk]
        due, condition = settings.next_turn(stay, rule_states.get(pk)), None
        if due and due <= now:
            detail = f"Not turned for {settings.care.turn_hours} hours."
            condition = Condition(Priority.LOW, due.timestamp(), now.timestamp(), detail)
        target.report(Kind.TURN_DUE, condition)

    for_each(patients, check)


def check_trends() -> None:
    now = timezone.now()
    patients = _patients(Stay.objects.all())
    departures = baselines.departures(patients, now)

    def check(pk: int) -> None:
        _, target, settings = patients[pk]
        for vital, departure in departures[pk].items():
            kind = Kind(f"{vital}_trend")
            if departure.score < _TREND_ENDS:
                target.report(kind, None)
            elif departure.score >= 1 and kind not in settings.switched_off:
                recent, onset = departure.recent, (now - baselines.RECENT).timestamp()
                detail = (
                    f"Averaged {recent:.0f} a minute over 3 hours, against this patient's {departure.baseline:.0f}."
                )
                target.report(kind, Condition(Priority.MEDIUM, onset, now.timestamp(), detail, round(recent, 1)))

    for_each(departures, check)


def _patients(among: QuerySet[Stay]) -> dict[int, tuple[Stay, raising.AlertTarget, Settings]]:
    stays = {stay.patient_id: stay for stay in among.filter(end=None).select_related("patient", "bed", "presence")}
    settings, alerts = settings_of(stays.values()), raising.active_alerts(stays)
    return {
        pk: (stay, raising.AlertTarget(stay, alerts[pk], settings[pk].suspended), settings[pk])
        for pk, stay in stays.items()
    }
