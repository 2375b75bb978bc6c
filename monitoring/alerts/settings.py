"""Everything that people have set for some patients, read in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from monitoring.alerts.kinds import RATE_KINDS, Kind
from monitoring.alerts.limits import Limits, band_of
from monitoring.alerts.models import Care, Override, RuleState, Suspension, WardLimits
from monitoring.queries import Among, compiled_once
from patients.models import Patient, Stay

_SWITCHES = {
    Kind.BED_EXIT: "bed_exit",
    Kind.SITTING_UP: "sitting_up",
    Kind.OUT_OF_BED: "out_of_bed_minutes",
    Kind.RESTLESS: "restless",
    Kind.TURN_DUE: "turn_hours",
    Kind.FALL: "fall",
    Kind.PRONE: "prone",
    Kind.IRREGULAR_PULSE: "irregular_pulse",
}


@dataclass(frozen=True)
class Settings:
    care: Care
    ward_limits: Limits
    override: Override | None
    # Those in force, by kind.
    suspensions: dict[str, Suspension]

    @property
    def limits(self) -> Limits:
        return self.ward_limits.changed(self.override.values if self.override else {})

    @property
    def suspended(self) -> bool:
        """Whether nothing may ring for the time being."""
        return Suspension.Kind.PAUSE in self.suspensions or Suspension.Kind.OFF_WARD in self.suspensions

    @property
    def comfort(self) -> Suspension | None:
        return self.suspensions.get(Suspension.Kind.COMFORT)

    @property
    def switched_off(self) -> frozenset[Kind]:
        off = frozenset(kind for kind, switch in _SWITCHES.items() if not getattr(self.care, switch))
        return off | RATE_KINDS | {Kind.IRREGULAR_PULSE} if self.comfort else off

    def next_turn(self, stay: Stay, rule_state: RuleState | None) -> datetime | None:
        """There is none while the patient is up, and getting back in starts the timer again."""
        if not (self.care.turn_hours and self.care.turned):
            return None
        presence = getattr(stay, "presence", None)
        if presence and presence.in_bed is False and presence.since > self.care.turned:
            return None
        last = max(self.care.turned, rule_state.turned) if rule_state and rule_state.turned else self.care.turned
        return last + timedelta(hours=self.care.turn_hours)


def settings_of(stays: Collection[Stay], now: datetime | None = None) -> dict[int, Settings]:
    """By patient id. The stays must come with their patients and beds."""
    now = now or timezone.now()
    ids = [stay.patient_id for stay in stays]
    cares = {row.patient_id: row for row in _cares(ids)}
    overrides = {row.patient_id: row for row in _overrides(ids, now)}
    suspensions: dict[int, dict[str, Suspension]] = defaultdict(dict)
    for row in _suspensions(ids, now):
        suspensions[row.patient_id][row.kind] = row
    changes = {(ward, band): values for ward, band, values in _ward_limits({stay.bed.ward_id for stay in stays})}

    def one(stay: Stay) -> Settings:
        pk, band = stay.patient_id, band_of(stay.patient.age_years(now))
        ward_limits = band.limits.changed(changes.get((stay.bed.ward_id, band.name), {}))
        return Settings(cares.get(pk) or Care(patient_id=pk), ward_limits, overrides.get(pk), suspensions[pk])

    return {stay.patient_id: one(stay) for stay in stays}


@compiled_once
def _cares(patient_ids: Collection[int]) -> QuerySet[Care]:
    return Care.objects.filter(Among("pk", patient_ids))


@compiled_once
def _overrides(patient_ids: Collection[int], now: datetime) -> QuerySet[Override]:
    return Override.objects.in_force(now).filter(Among("patient", patient_ids))


@compiled_once
def _suspensions(patient_ids: Collection[int], now: datetime) -> QuerySet[Suspension]:
    return Suspension.objects.in_force(now).filter(Among("patient", patient_ids)).select_related("by")


@compiled_once
def _ward_limits(ward_ids: Collection[int]) -> QuerySet[WardLimits, tuple]:
    return WardLimits.objects.filter(Among("ward", ward_ids)).values_list("ward", "band", "values")


def limits_of(patient: Patient) -> Limits:
    """Those in force now: the age band's, as changed by the ward the patient is or was last on, and by a doctor."""
    stay = patient.stays.select_related("bed").first()
    return settings_of([stay])[patient.pk].limits if stay else band_of(patient.age_years()).limits
