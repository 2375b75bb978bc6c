"""Runs the rules on new readings and values, in the transaction that stores them.

The rules' memory is saved there too, so a crash takes back readings, memory and alerts together.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from django.db.models import QuerySet
from django.utils import timezone

from analytics.results import Event
from analytics.terms import EventKind
from devices import bulk
from devices.gateways.models import Value
from devices.models import Device
from monitoring.alerts import wearables
from monitoring.alerts.kinds import Kind
from monitoring.alerts.models import RuleState
from monitoring.alerts.raising import AlertTarget, active_alerts
from monitoring.alerts.rules import BED_RULES, BODY_RULES, WEARABLE_RULES, judge
from monitoring.alerts.rules.base import Measurement, Memory, Rule, RuleSettings, with_events
from monitoring.alerts.rules.delays import STALE_SECONDS, held_since
from monitoring.alerts.settings import Settings, settings_of
from monitoring.analysis.findings import Findings
from monitoring.push.updates import ward_changed
from monitoring.queries import Among, compiled_once
from patients.models import Stay

_VERSION = 1
_BED = "bed"
_WEARABLE_SPAN_SECONDS = 60
_TURNS = {EventKind.POSTURE_CHANGE, EventKind.ENTRY}


@dataclass(frozen=True)
class _Patient:
    target: AlertTarget
    settings: Settings
    rule_state: RuleState

    def source(self, name: str) -> Memory:
        return self.rule_state.memory["sources"].setdefault(name, {"rules": {}})

    def others(self, source: Memory) -> list[Memory]:
        return [other for other in self.rule_state.memory["sources"].values() if other is not source]

    def judge(
        self, rules: dict[Kind, Rule], source: Memory, measurements: list[Measurement], device_id: int | None, name: str
    ) -> None:
        away = 60 * (self.settings.care.out_of_bed_minutes or 0)
        settings = RuleSettings(self.settings.limits, self.settings.switched_off, away, name)
        for kind, condition in judge(rules, source["rules"], measurements, settings):
            if condition or not self._holds_elsewhere(kind, source, measurements[-1].t):
                # A technical alert is about the bed's equipment, and no correction takes it to another patient.
                self.target.report(kind, condition, None if kind is Kind.POOR_SIGNAL else device_id)

    def _holds_elsewhere(self, kind: Kind, source: Memory, t: float) -> bool:
        """One source's normal value does not end what another source, or the scheduler, still sees."""
        if kind is Kind.POOR_SIGNAL:
            return kind in self.target.active and not self.target.active[kind].is_for_one_rate
        others = self.others(source) if kind in WEARABLE_RULES else []
        return any(held_since(other["rules"].get(kind, {}), t - STALE_SECONDS) for other in others)


def judge_findings(findings: Sequence[Findings]) -> None:
    current = [(part, stay) for part in findings if part.run.shown and (stay := part.run.stay) and not stay.end]
    with _patients([stay for _, stay in current]) as patients:
        for part, stay in current:
            patient = patients[stay.patient_id]
            source = patient.source(_BED)
            if measurements := _measurements(source, part, stay):
                patient.judge(BED_RULES, source, measurements, part.device_id, "")
                _note_turns(patient, part, stay)


def judge_values(device: Device, values: Sequence[Value]) -> None:
    """Each value speaks for the patient of its own time, in whichever bed that patient is by now."""
    by_patient, stays = defaultdict(list), {}
    for value in values:
        if value.stay and value.kind != Value.Kind.TEMPERATURE:
            by_patient[value.stay.patient_id].append(value)
            stays[value.stay.patient_id] = value.stay
    admitted = [stay for stay in stays.values() if not stay.end]
    if moved := [pk for pk, stay in stays.items() if stay.ending in (Stay.Ending.TRANSFER, Stay.Ending.UNDONE)]:
        admitted += Stay.objects.current().filter(patient__in=moved).select_related("patient", "bed")
    with _patients(admitted) as patients:
        for pk, patient in patients.items():
            source = patient.source(f"wearable {device.pk}")
            if "newest" not in source and (doubt := wearables.doubt_of_wearer(device, stays[pk])):
                patient.target.report(Kind.WEARABLE_WEARER, doubt)
            patient.judge(WEARABLE_RULES, source, _newer(source, by_patient[pk]), device.pk, device.name)
            _check_lateness(patient, source, by_patient[pk])


def _newer(source: Memory, values: Sequence[Value]) -> list[Measurement]:
    newest, measurements = source.setdefault("newest", {}), []
    for value in values:
        if (t := value.time.timestamp()) > newest.get(value.kind, 0):
            newest[value.kind] = t
            measurements.append(Measurement(t, span=_WEARABLE_SPAN_SECONDS))
            setattr(measurements[-1], value.kind, value.value)
    return measurements


def _check_lateness(patient: _Patient, source: Memory, values: Sequence[Value]) -> None:
    now, settings = timezone.now().timestamp(), patient.settings
    if late := wearables.lateness(source, values, settings.limits, settings.switched_off, now):
        source["late"] = now
    else:
        source.pop("late", None)
    if late or not any(other.get("late", 0) > now - STALE_SECONDS for other in patient.others(source)):
        patient.target.report(Kind.WEARABLE_LATE, late)


@contextmanager
def _patients(stays: list[Stay]) -> Iterator[dict[int, _Patient]]:
    """By id. Their rows are locked, because a wearable and the bed's sensor are judged by different processes."""
    if not stays:
        yield {}
        return
    ids = {stay.patient_id for stay in stays}
    if len(states := {state.pk: state for state in _locked(ids)}) < len(ids):
        RuleState.objects.bulk_create([RuleState(pk=pk) for pk in ids - states.keys()], ignore_conflicts=True)
        states = {state.pk: state for state in _locked(ids)}
    before = {pk: _contents(state) for pk, state in states.items()}
    for state in states.values():
        if state.memory.get("version") != _VERSION:
            state.memory = {"version": _VERSION, "sources": {}}
    settings, alerts = settings_of(stays), active_alerts(ids)
    by_patient = {stay.patient_id: stay for stay in stays}
    yield {
        pk: _Patient(AlertTarget(stay, alerts[pk], settings[pk].suspended), settings[pk], states[pk])
        for pk, stay in by_patient.items()
    }
    changed = [state for pk, state in states.items() if _contents(state) != before[pk]]
    bulk.save(changed)


@compiled_once
def _locked(patient_ids: Collection[int]) -> QuerySet[RuleState]:
    return RuleState.objects.filter(Among("pk", patient_ids)).order_by("pk").select_for_update(no_key=True)


def _contents(state: RuleState) -> tuple:
    return json.dumps(state.memory, sort_keys=True), state.turned


def _measurements(source: Memory, part: Findings, stay: Stay) -> list[Measurement]:
    """The findings as measurements, unless they are the backlog of a sensor that another has since replaced."""
    events = [Event(EventKind(e.kind), e.start.timestamp(), e.end.timestamp() if e.end else None) for e in part.events]
    readings = zip(part.readings, part.contexts, strict=True)
    measurements = with_events([Measurement.of(row.time.timestamp(), row, *known) for row, known in readings], events)
    if measurements and source.get("run") != part.run.pk:
        if measurements[0].t < source.get("since", 0):
            return []
        if source.get("stay") != stay.pk:
            source["rules"] = {kind: memory for kind, memory in source["rules"].items() if kind in BODY_RULES}
        source.update(run=part.run.pk, stay=stay.pk, since=measurements[0].t)
    return measurements


def _note_turns(patient: _Patient, part: Findings, stay: Stay) -> None:
    if turns := [event.start for event in part.events if event.kind in _TURNS]:
        patient.rule_state.turned = max(turns)
    if patient.settings.care.turn_hours and (turns or any(event.kind == EventKind.EXIT for event in part.events)):
        ward_changed(stay.bed.ward_id)
