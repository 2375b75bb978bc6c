"""Observations are made from summaries and nights when they are asked for, and never stored."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar
from uuid import UUID, uuid5

from django.db.models import F, Q, QuerySet
from django.utils import timezone

from analytics.terms import Posture
from monitoring.fhir import parameters
from monitoring.fhir.parameters import Parameter, instant
from monitoring.fhir.resources import Json, concept, identifier, marked, reference
from monitoring.models import Run, Summary
from monitoring.nights.models import Night
from patients.models import Patient

LOINC = "http://loinc.org"
SNOMED = "http://snomed.info/sct"
CATEGORIES = "http://terminology.hl7.org/CodeSystem/observation-category"
PROFILES = "http://hl7.org/fhir/StructureDefinition"
# Summaries trail the live edge by up to a minute.
SETTLED_AFTER = timedelta(minutes=2)

_CATEGORY_NAMES = {"vital-signs": "Vital Signs", "activity": "Activity", "survey": "Survey"}
_POSITIONS = {
    Posture.SUPINE: ("40199007", "Supine body position"),
    Posture.PRONE: ("1240000", "Prone body position"),
    Posture.LEFT: ("102536004", "Left lateral decubitus position"),
    Posture.RIGHT: ("102535000", "Right lateral decubitus position"),
}


@dataclass(frozen=True)
class Measure(ABC):
    """One kind of Observation. Its rows have a `moment` and a `source`, which together name and order them."""

    name: str
    code: str
    display: str
    category: str
    profile: str = ""
    _: KW_ONLY
    system: str = LOINC
    # A second coding of the same thing: its system, code and display.
    also: tuple[str, str, str] | None = None

    # Who measured it, as the search parameter `source` says it.
    origin: ClassVar[str] = "sensor"
    # Search parameters that are conditions on its rows.
    parameters: ClassVar[dict[str, Parameter]]

    @abstractmethod
    def rows(self, patients: Any) -> QuerySet: ...

    @abstractmethod
    def _particulars(self, row: Any) -> Json: ...

    def _patient(self, row: Any) -> Patient:
        return row.patient

    @property
    def codings(self) -> list[tuple[str, str, str]]:
        return [(self.system, self.code, self.display), *([self.also] if self.also else [])]

    def resource(self, row: Any) -> Json:
        fraction = f".{row.moment.microsecond:06}" if row.moment.microsecond and self.origin != "sensor" else ""
        key, patient = f"{self.name}-{int(row.moment.timestamp())}{fraction}", self._patient(row)
        profiles = [f"{PROFILES}/{name}" for name in dict.fromkeys([self.profile, "vitalsigns"])]
        codings = [dict(zip(["system", "code", "display"], coding, strict=True)) for coding in self.codings]
        resource = {
            "resourceType": "Observation",
            "id": f"{row.source.hex}-{key}",
            **({"meta": {"profile": profiles}} if self.profile else {}),
            "identifier": [identifier(uuid5(row.source, key))],
            "category": [concept(CATEGORIES, self.category, _CATEGORY_NAMES[self.category])],
            "code": {"coding": codings, "text": self.display},
            "subject": reference("Patient", patient),
            **self._particulars(row),
        }
        return marked(resource, patient)

    def with_id(self, key: str) -> Q:
        try:
            source, name, time = key.split("-")
            seconds, _, fraction = time.partition(".")
            moment = datetime.fromtimestamp(int(seconds), UTC).replace(microsecond=int(fraction or 0))
            found = Q(source=UUID(source), moment=moment)
        except (ValueError, OverflowError, OSError):
            return parameters.NOTHING
        return found if name == self.name else parameters.NOTHING


@dataclass(frozen=True, kw_only=True)
class Summarised(Measure):
    field: str
    span: int
    unit: tuple[str, str] | None = None

    parameters = {
        "patient": parameters.by_reference("run__patient__uuid", "Patient"),
        "encounter": parameters.by_reference("run__stay__uuid", "Encounter"),
        "device": parameters.by_reference("run__assignment__device__uuid", "Device"),
        "date": parameters.by_moment("time"),
    }

    def rows(self, patients: Any) -> QuerySet:
        return self.of_runs(Run.objects.filter(patient__in=patients, shown=True))

    def of_runs(self, runs: Any) -> QuerySet:
        """A time with no reading has no Observation."""
        rows = Summary.objects.filter(run__in=runs, span=self.span).exclude(**{self.field: None if self.unit else ""})
        rows = rows.annotate(moment=F("time"), source=F("run__uuid"))
        return rows.prefetch_related("run__patient", "run__stay__bed__ward", "run__assignment__device")

    def _patient(self, row: Summary) -> Patient:
        return row.run.patient

    def _particulars(self, row: Summary) -> Json:
        run, value = row.run, getattr(row, self.field)
        settled = row.time + timedelta(seconds=self.span) + SETTLED_AFTER <= timezone.now()
        count = f" of {getattr(row, f'{self.field}_count')} readings" if self.span == Summary.MINUTE else ""
        how = f"{'Mean' if self.unit else 'Commonest'}{count} in the {self.span // 60} min from this time"
        found = {
            "status": "final" if settled else "preliminary",
            "effectiveDateTime": instant(row.time.astimezone(run.stay.bed.ward.zone if run.stay else UTC)),
            "method": {"text": f"Contactless: {run.get_sensor_display().lower()}. {how}."},
        }
        if self.unit:
            found["valueQuantity"] = quantity(value, *self.unit)
        else:
            found["valueCodeableConcept"] = concept(SNOMED, *_POSITIONS[value])
        if run.stay:
            found["encounter"] = reference("Encounter", run.stay)
        if run.assignment:
            found["device"] = reference("Device", run.assignment.device)
        return found


@dataclass(frozen=True)
class Sleep(Measure):
    parameters = {
        "patient": parameters.by_reference("patient__uuid", "Patient"),
        "date": parameters.by_period(),
    }

    def rows(self, patients: Any) -> QuerySet:
        nights = Night.objects.built().filter(patient__in=patients).exclude(asleep_seconds=None).defer("summary")
        return nights.annotate(moment=F("start"), source=F("uuid")).select_related("patient")

    def _particulars(self, row: Night) -> Json:
        period = {"start": instant(row.start.astimezone(row.zone)), "end": instant(row.end.astimezone(row.zone))}
        return {
            "status": "final" if row.complete else "preliminary",
            "effectivePeriod": period,
            "valueQuantity": quantity((row.asleep_seconds or 0) / 60, "minutes", "min"),
            "method": {"text": "Estimated from a contactless sensor, from noon to noon."},
        }


def withdrawn(observation: Json) -> Json:
    """Without its value, so that a client that overlooks the status shows no wrong number."""
    kept = {name: content for name, content in observation.items() if not name.startswith("value")}
    absent = concept("http://terminology.hl7.org/CodeSystem/data-absent-reason", "error", "Error")
    return kept | {"status": "entered-in-error", "dataAbsentReason": absent}


def quantity(value: float, unit: str, code: str) -> Json:
    return {"value": round(value, 1), "unit": unit, "system": "http://unitsofmeasure.org", "code": code}


SUMMARISED = [
    Summarised(
        "hr", "8867-4", "Heart rate", "vital-signs", "heartrate", field="hr", span=60, unit=("beats/minute", "/min")
    ),
    Summarised(
        "rr",
        "9279-1",
        "Respiratory rate",
        "vital-signs",
        "resprate",
        field="rr",
        span=60,
        unit=("breaths/minute", "/min"),
    ),
    Summarised(
        "weight", "29463-7", "Body weight", "vital-signs", "bodyweight", field="weight_kg", span=3600, unit=("kg", "kg")
    ),
    Summarised("position", "8361-8", "Body position with respect to gravity", "activity", field="posture", span=600),
]
SLEEP = Sleep("sleep", "93832-4", "Sleep duration", "activity")
MEASURES: list[Measure] = [*SUMMARISED, SLEEP]
