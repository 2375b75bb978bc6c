"""All that a ward's tiles and alert strip show besides readings, in a fixed number of queries."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from accounts.models import User
from monitoring.alerts.advice import LOOK_BACK, Advice, advice_for
from monitoring.alerts.models import Alert, CareChange, Lapse, Policy, RuleState, Shift, Suspension
from monitoring.alerts.settings import Settings, settings_of
from monitoring.models import Summary
from monitoring.queries import Among, compiled_once
from monitoring.web.recent_rates import Rates, rates_of
from patients.models import Patient, Stay, Ward
from patients.observations.latest import News, news_of
from patients.observations.models import Observation


@dataclass(frozen=True)
class Tile:
    alerts: list[Alert] = field(default_factory=list)
    pause: Suspension | None = None
    off_ward: Suspension | None = None
    comfort: Suspension | None = None
    next_turn: datetime | None = None
    news: News | None = None
    nurse: User | None = None
    overridden: bool = False
    # If the patient is not being monitored.
    lapse: Lapse | None = None
    advice: Advice | None = None
    stay: Stay | None = None
    # The rates of each minute of the last `LOOK_BACK`.
    minutes: list[Rates] = field(default_factory=list)


class Board:
    """The alerts are read at once. The tiles cost more, and are read only for a page that shows them."""

    def __init__(self, stays: list[Stay], alerts: list[Alert]) -> None:
        self.now = timezone.now()
        self._stays, self._settings = stays, settings_of(stays, self.now)
        suspended = {pk for pk, chosen in self._settings.items() if chosen.suspended}
        for alert in alerts:
            if alert.snoozed_until and alert.snoozed_until <= self.now:
                # The screens do not wait for the scheduler to end a snooze.
                alert.ring()
            alert.sounding = alert.status == Alert.Status.OPEN and alert.patient_id not in suspended
        # Unresolved, the most urgent first.
        self.alerts = sorted(alerts, key=lambda a: (not a.sounding, -a.rank, a.technical, a.raised, -a.pk))
        self._alerts_of = defaultdict(list)
        for alert in self.alerts:
            self._alerts_of[alert.patient_id].append(alert)

    @property
    def marks(self) -> str:
        """As JSON by stay, for the browser, which alone writes live rates."""
        found = {}
        for stay in self._stays:
            limits, alerts = self._settings[stay.patient_id].limits, self._alerts_of[stay.patient_id]
            found[str(stay.uuid)] = {
                "hr": (limits.hr_low, limits.hr_high, _tone(alerts, "hr_")),
                "rr": (limits.rr_low, limits.rr_high, _tone(alerts, "rr_")),
            }
        return json.dumps(found)

    @cached_property
    def tiles(self) -> dict[int, Tile]:
        """By patient id, for everybody who is in a bed."""
        ids = list(self._settings)
        rule_states = {row.pk: row for row in _rule_states(ids)}
        nurses = {shift.patient_id: shift.nurse for shift in _shifts(ids, self.now)}
        all_news = news_of([stay.patient for stay in self._stays])
        all_minutes = rates_of(ids, Summary.MINUTE, self.now - LOOK_BACK, self.now)

        def tile(stay: Stay, chosen: Settings) -> Tile:
            pk, lapse = stay.patient_id, getattr(stay, "lapse", None)
            news, minutes = all_news.get(pk), all_minutes.get(pk, [])
            return Tile(
                alerts=self._alerts_of[pk],
                pause=chosen.suspensions.get(Suspension.Kind.PAUSE),
                off_ward=chosen.suspensions.get(Suspension.Kind.OFF_WARD),
                comfort=chosen.comfort,
                next_turn=chosen.next_turn(stay, rule_states.get(pk)),
                news=news,
                nurse=nurses.get(pk),
                overridden=chosen.override is not None,
                lapse=lapse if lapse and lapse.shown and not chosen.suspended else None,
                advice=advice_for(news, minutes, self.now) if news and not chosen.comfort else None,
                stay=stay,
                minutes=minutes,
            )

        return {stay.patient_id: tile(stay, self._settings[stay.patient_id]) for stay in self._stays}


def _tone(alerts: list[Alert], prefix: str) -> str:
    """The priority of an alert that still holds a rate to be wrong."""
    holding = [alert for alert in alerts if alert.kind.startswith(prefix) and not alert.cleared]
    return max(holding, key=lambda alert: alert.rank).priority if holding else ""


def board_of(ward: Ward) -> Board:
    return Board(_stays_on(ward.pk), _alerts_on(ward.pk))


def tile_of(patient: Patient) -> Tile:
    """Empty for a patient who has been discharged."""
    board = Board(list(_current(patient.stays.all())), list(_unresolved(patient.alerts.all())))
    return board.tiles.get(patient.pk, Tile())


def doctor_on_call(ward: Ward) -> User | None:
    policy = Policy.objects.select_related("doctor_on_call").filter(ward=ward).first()
    return policy.doctor_on_call if policy else None


def _current(stays: QuerySet[Stay]) -> QuerySet[Stay]:
    return stays.filter(end=None).select_related("patient", "bed", "presence", "lapse").order_by()


def _unresolved(alerts: QuerySet[Alert]) -> QuerySet[Alert]:
    return alerts.filter(resolved=None).select_related("bed", "patient", "acknowledged_by").order_by()


@compiled_once
def _stays_on(ward_id: int) -> QuerySet[Stay]:
    return _current(Stay.objects.filter(bed__ward=ward_id))


@compiled_once
def _alerts_on(ward_id: int) -> QuerySet[Alert]:
    return _unresolved(Alert.objects.filter(ward=ward_id))


@compiled_once
def _rule_states(patient_ids: Collection[int]) -> QuerySet[RuleState]:
    """Of those with a turn timer, which is all that a tile asks of them."""
    return RuleState.objects.filter(Among("pk", patient_ids), patient__care__turn_hours__gt=0).defer("memory")


@compiled_once
def _shifts(patient_ids: Collection[int], now: datetime) -> QuerySet[Shift]:
    shifts = Shift.objects.in_force(now).filter(Among("patient", patient_ids), nurse__is_active=True)
    return shifts.select_related("nurse")


def fingerprint(ward: Ward) -> str:
    """Changes with the ward's alerts and its patients' settings, so that a screen can tell when it missed a push."""
    return fingerprints([ward.pk])[ward.pk]


def fingerprints(ward_ids: Collection[int]) -> dict[int, str]:
    digests = {ward_id: hashlib.blake2s(digest_size=8) for ward_id in ward_ids}
    for row in (*_alert_marks(ward_ids, timezone.now()), *_patient_marks(ward_ids)):
        digests[row[0]].update(repr(row).encode())
    return {ward_id: digest.hexdigest() for ward_id, digest in digests.items()}


@compiled_once
def _alert_marks(ward_ids: Collection[int], now: datetime) -> QuerySet[Alert, tuple]:
    shown = Alert.objects.unresolved().filter(Among("ward", ward_ids)).annotate(snoozed=Q(snoozed_until__gt=now))
    return shown.order_by("pk").values_list(
        "ward", "pk", "bed", "status", "priority", "detail", "cleared", "snoozed", "revision"
    )


@compiled_once
def _patient_marks(ward_ids: Collection[int]) -> QuerySet[Stay, tuple]:
    changes = CareChange.objects.filter(patient=OuterRef("patient")).values("pk")[:1]
    sets = Observation.objects.valid().filter(patient=OuterRef("patient")).values("pk")[:1]
    stays = Stay.objects.current().filter(Among("bed__ward", ward_ids)).order_by("pk")
    lapses = Lapse.objects.shown().filter(stay=OuterRef("pk")).values("cause")
    details = [f"patient__{name}" for name in ("birth_date", "pregnant", "family_name", "given_name", "record_number")]
    known: list[Any] = [Subquery(changes), Subquery(sets), Subquery(lapses), "patient", *details]
    return stays.values_list("bed__ward", "pk", *known, "patient__rule_state__turned", "disputed_since")
