"""All that a ward's tiles and alert strip show besides readings, in a fixed number of queries."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from accounts.models import User
from monitoring.alerts.advice import Advice, advice_for
from monitoring.alerts.limits import Limits
from monitoring.alerts.models import Alert, CareChange, Lapse, Policy, RuleState, Shift, Suspension
from monitoring.alerts.settings import settings_of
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
    limits: Limits | None = None

    def marks(self, vital: str) -> tuple[int, int, str]:
        """The low and high limit of "hr" or "rr", and the priority of an alert that still holds it to be wrong."""
        holding = [alert for alert in self.alerts if alert.kind.startswith(f"{vital}_") and not alert.cleared]
        tone = max(holding, key=lambda alert: alert.rank).priority if holding else ""
        return getattr(self.limits, f"{vital}_low"), getattr(self.limits, f"{vital}_high"), tone


@dataclass(frozen=True)
class Board:
    # Unresolved, the most urgent first.
    alerts: list[Alert]
    # By patient id, for everybody who is in a bed.
    tiles: dict[int, Tile]
    doctor_on_call: User | None

    @property
    def marks(self) -> str:
        """As JSON by stay, for the browser, which alone writes live rates."""
        tiles = {str(tile.stay.uuid): tile for tile in self.tiles.values() if tile.stay}
        return json.dumps({stay: {vital: tile.marks(vital) for vital in ("hr", "rr")} for stay, tile in tiles.items()})


def board_of(ward: Ward) -> Board:
    alerts, tiles = _read(Stay.objects.filter(bed__ward=ward), Alert.objects.filter(ward=ward))
    policy = Policy.objects.select_related("doctor_on_call").filter(ward=ward).first()
    return Board(alerts, tiles, policy.doctor_on_call if policy else None)


def tile_of(patient: Patient) -> Tile:
    """Empty for a patient who has been discharged."""
    return _read(patient.stays.all(), patient.alerts.all())[1].get(patient.pk, Tile())


def _read(all_stays: QuerySet[Stay], all_alerts: QuerySet[Alert]) -> tuple[list[Alert], dict[int, Tile]]:
    now = timezone.now()
    current = all_stays.filter(end=None).select_related("patient", "bed", "presence", "lapse")
    stays = {stay.patient_id: stay for stay in current}
    settings = settings_of(stays.values(), now)
    lapses = {pk: stay.lapse for pk, stay in stays.items() if hasattr(stay, "lapse") and stay.lapse.shown}
    rule_states = RuleState.objects.defer("memory").in_bulk(settings)
    shifts = Shift.objects.in_force(now).filter(patient__in=settings, nurse__is_active=True).select_related("nurse")
    nurses = {shift.patient_id: shift.nurse for shift in shifts}
    news = news_of(settings)
    advice = advice_for({pk: each for pk, each in news.items() if not settings[pk].comfort}, now)
    suspended = {pk for pk, chosen in settings.items() if chosen.suspended}

    alerts = list(all_alerts.filter(resolved=None).select_related("bed", "patient", "acknowledged_by"))
    for alert in alerts:
        if alert.snoozed_until and alert.snoozed_until <= now:
            # The screens do not wait for the scheduler to end a snooze.
            alert.ring()
        alert.sounding = alert.status == Alert.Status.OPEN and alert.patient_id not in suspended
    alerts.sort(key=lambda alert: (not alert.sounding, -alert.rank, alert.technical, alert.raised))
    by_patient = defaultdict(list)
    for alert in alerts:
        by_patient[alert.patient_id].append(alert)

    return alerts, {
        pk: Tile(
            alerts=by_patient[pk],
            pause=chosen.suspensions.get(Suspension.Kind.PAUSE),
            off_ward=chosen.suspensions.get(Suspension.Kind.OFF_WARD),
            comfort=chosen.comfort,
            next_turn=chosen.next_turn(stays[pk], rule_states.get(pk)),
            news=news.get(pk),
            nurse=nurses.get(pk),
            overridden=chosen.override is not None,
            lapse=None if chosen.suspended else lapses.get(pk),
            advice=advice.get(pk),
            stay=stays[pk],
            limits=chosen.limits,
        )
        for pk, chosen in settings.items()
    }


def fingerprint(ward: Ward) -> str:
    """Changes with the ward's alerts and its patients' settings, so that a screen can tell when it missed a push."""
    return fingerprints([ward.pk])[ward.pk]


def fingerprints(ward_ids: Collection[int]) -> dict[int, str]:
    shown = Alert.objects.unresolved().filter(ward__in=ward_ids).annotate(snoozed=Q(snoozed_until__gt=timezone.now()))
    alerts = shown.order_by("pk").values_list(
        "ward", "pk", "bed", "status", "priority", "detail", "cleared", "snoozed", "revision"
    )
    changes = CareChange.objects.filter(patient=OuterRef("patient")).values("pk")[:1]
    sets = Observation.objects.valid().filter(patient=OuterRef("patient")).values("pk")[:1]
    stays = Stay.objects.current().filter(bed__ward__in=ward_ids).order_by("pk")
    lapses = Lapse.objects.shown().filter(stay=OuterRef("pk")).values("cause")
    details = [f"patient__{name}" for name in ("birth_date", "pregnant", "family_name", "given_name", "record_number")]
    known: list[Any] = [Subquery(changes), Subquery(sets), Subquery(lapses), "patient", *details]
    patients = stays.values_list("bed__ward", "pk", *known, "patient__rule_state__turned", "disputed_since")
    digests = {ward_id: hashlib.blake2s(digest_size=8) for ward_id in ward_ids}
    for row in (*alerts, *patients):
        digests[row[0]].update(repr(row).encode())
    return {ward_id: digest.hexdigest() for ward_id, digest in digests.items()}
