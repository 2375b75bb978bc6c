"""Observations made from the sets that nurses enter, and from wearables' values."""

from dataclasses import dataclass
from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import F, OuterRef, Q, QuerySet, Subquery

from devices.gateways.models import Value
from monitoring.fhir import parameters
from monitoring.fhir.observations import LOINC, SNOMED, Measure, quantity, withdrawn
from monitoring.fhir.parameters import instant
from monitoring.fhir.resources import Json, concept, person, reference
from patients.models import Patient, Stay
from patients.observations.models import Observation

_CONSCIOUSNESS = {
    Observation.Consciousness.ALERT: ("248234008", "Mentally alert"),
    Observation.Consciousness.CONFUSED: ("130987000", "Acute confusion"),
    Observation.Consciousness.VOICE: ("300202002", "Responds to voice"),
    Observation.Consciousness.PAIN: ("450847001", "Responds to pain"),
    Observation.Consciousness.UNRESPONSIVE: ("422768004", "Unresponsive"),
}


@dataclass(frozen=True, kw_only=True)
class Entered(Measure):
    """One column of a nurse's set."""

    column: str
    unit: tuple[str, str] | None = None

    origin = "nurse"
    parameters = {
        "patient": parameters.by_reference("patient__uuid", "Patient"),
        "encounter": parameters.by_reference("stay", "Encounter"),
        "date": parameters.by_moment("time"),
    }

    def rows(self, patients: Any) -> QuerySet:
        sets = Observation.objects.filter(patient__in=patients)
        sets = sets.exclude(**{self.column: "" if self.column == "consciousness" else None})
        stays = Stay.objects.filter(patient=OuterRef("patient"), start__lte=OuterRef("time"))
        then = stays.filter(Q(end=None) | Q(end__gt=OuterRef("time")))[:1]
        sets = sets.annotate(stay=Subquery(then.values("uuid")), zone=Subquery(then.values("bed__ward__time_zone")))
        return sets.annotate(moment=F("time"), source=F("uuid")).select_related("patient", "by")

    def _particulars(self, row: Any) -> Json:
        found = {
            "status": "final",
            "effectiveDateTime": instant(row.time.astimezone(ZoneInfo(row.zone) if row.zone else UTC)),
            "issued": instant(row.entered),
            "performer": [person(row.by)],
            **({"encounter": {"reference": f"Encounter/{row.stay}"}} if row.stay else {}),
            "method": {"text": self._method(row)},
            **self._value(getattr(row, self.column)),
        }
        return withdrawn(found) if row.withdrawn else found

    def _method(self, row: Observation) -> str:
        if self.column == "total":
            return f"From all seven signs of one set, with SpO2 scale {2 if row.scale_2 else 1}."
        if getattr(row, f"{self.column}_from_sensor", False):
            return "A sensor's value, confirmed by a clinician."
        return "Entered by a clinician."

    def _value(self, value: Any) -> Json:
        if self.unit:
            return {"valueQuantity": quantity(value if isinstance(value, int) else float(value), *self.unit)}
        if isinstance(value, bool):
            return {"valueBoolean": value}
        return {"valueCodeableConcept": concept(SNOMED, *_CONSCIOUSNESS[value])}


@dataclass(frozen=True, kw_only=True)
class Worn(Measure):
    kind: str
    unit: tuple[str, str]

    origin = "wearable"
    parameters = {
        "patient": parameters.by_reference("stay__patient__uuid", "Patient"),
        "encounter": parameters.by_reference("stay__uuid", "Encounter"),
        "device": parameters.by_reference("device__uuid", "Device"),
        "date": parameters.by_moment("time"),
    }

    def rows(self, patients: Any) -> QuerySet:
        values = Value.objects.filter(stay__in=Stay.objects.filter(patient__in=patients), kind=self.kind)
        values = values.annotate(moment=F("time"), source=F("device__uuid"))
        return values.prefetch_related("stay__patient", "stay__bed__ward", "device")

    def _patient(self, row: Any) -> Patient:
        return row.stay.patient

    def _particulars(self, row: Any) -> Json:
        return {
            "status": "final",
            "effectiveDateTime": instant(row.time.astimezone(row.stay.bed.ward.zone)),
            "method": {"text": "As a wearable reported it."},
            "valueQuantity": quantity(row.value, *self.unit),
            "encounter": reference("Encounter", row.stay),
            "device": reference("Device", row.device),
        }


def _vital(code: str, display: str, profile: str, unit: tuple[str, str], **more: Any) -> dict[str, Any]:
    return {"code": code, "display": display, "category": "vital-signs", "profile": profile, "unit": unit, **more}


_PULSE = _vital("8867-4", "Heart rate", "heartrate", ("beats/minute", "/min"))
_BREATHING = _vital("9279-1", "Respiratory rate", "resprate", ("breaths/minute", "/min"))
_BY_OXIMETER = (LOINC, "59408-5", "Oxygen saturation in Arterial blood by Pulse oximetry")
_SPO2 = _vital("2708-6", "Oxygen saturation in Arterial blood", "oxygensat", ("%", "%"), also=_BY_OXIMETER)
_TEMPERATURE = _vital("8310-5", "Body temperature", "bodytemp", ("°C", "Cel"))
# The blood pressure profile needs a diastolic pressure too, which a set does not hold.
_SYSTOLIC = _vital("8480-6", "Systolic blood pressure", "vitalsigns", ("mmHg", "mm[Hg]"))
_ACVPU = ("1104441000000107", "ACVPU (Alert Confusion Voice Pain Unresponsive) scale score")
_NEWS2 = ("1104051000000101", "Royal College of Physicians NEWS2 (National Early Warning Score 2) total score")

MEASURES: list[Measure] = [
    Entered("set.hr", column="pulse", **_PULSE),
    Entered("set.rr", column="rr", **_BREATHING),
    Entered("set.spo2", column="spo2", **_SPO2),
    Entered("set.temp", column="temperature", **_TEMPERATURE),
    Entered("set.systolic", column="systolic", **_SYSTOLIC),
    Entered("set.oxygen", "371825009", "Patient on oxygen", "survey", system=SNOMED, column="oxygen"),
    Entered("set.acvpu", *_ACVPU, "survey", system=SNOMED, column="consciousness"),
    Entered("set.news2", *_NEWS2, "survey", system=SNOMED, column="total", unit=("score", "{score}")),
    Worn("worn.hr", kind=Value.Kind.HR, **_PULSE),
    Worn("worn.rr", kind=Value.Kind.RR, **_BREATHING),
    Worn("worn.spo2", kind=Value.Kind.SPO2, **_SPO2),
    Worn("worn.temp", kind=Value.Kind.TEMPERATURE, **_TEMPERATURE),
]
