"""Each type of resource that is served: where its rows come from, and how they may be searched and sorted."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from accounts.models import User
from devices.gateways.models import Value
from devices.models import Assignment, Device
from monitoring.fhir import observations, resources, signs
from monitoring.fhir import parameters as by
from monitoring.fhir.parameters import EVERYTHING, NOTHING, Parameter
from monitoring.fhir.resources import Json
from monitoring.models import Run
from patients.access import beds_for, patients_for, stays_for, wards_for
from patients.models import Bed, Patient, Ward


@dataclass(frozen=True)
class Source:
    """Rows of one kind. A parameter of its type that it does not have matches none of them."""

    rows: Callable[[User], QuerySet]
    resource: Callable[[Any], Json]
    parameters: dict[str, Parameter]
    # If given, a search leaves these rows out unless this holds for one of its keys and values.
    asked_for: Callable[[str, str], bool] | None = None


@dataclass(frozen=True)
class ResourceType:
    sources: list[Source]
    # What `_sort` may name, and the field that it means.
    sorts: dict[str, str]
    profiles: list[str] = field(default_factory=list)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: parameter for source in self.sources for name, parameter in source.parameters.items()}


def _wards(user: User) -> QuerySet[Ward]:
    """With those that the user's patients were on before, so that every Encounter's reference can be followed."""
    return Ward.objects.filter(Q(pk__in=wards_for(user)) | Q(pk__in=stays_for(user).values("bed__ward")))


def _beds(user: User) -> QuerySet[Bed]:
    return Bed.objects.filter(Q(pk__in=beds_for(user)) | Q(pk__in=stays_for(user).values("bed"))).select_related("ward")


def _devices(user: User) -> QuerySet[Device]:
    here = Assignment.objects.current().filter(bed__in=beds_for(user))
    used = Run.objects.filter(patient__in=patients_for(user)).values("assignment__device")
    worn = Exists(Value.objects.filter(device=OuterRef("pk"), stay__in=stays_for(user)))
    devices = Device.objects.filter(Q(pk__in=here.values("device")) | Q(pk__in=used) | Q(worn, kind=Device.WEARABLE))
    return devices.annotate(bed=Subquery(here.filter(device=OuterRef("pk")).values("bed__uuid")))


def _observed(measure: observations.Measure) -> Source:
    def has_code(value: str) -> Q:
        return EVERYTHING if any(by.is_code(value, system, code) for system, code, _ in measure.codings) else NOTHING

    parameters = {
        "_id": Parameter("token", measure.with_id),
        **measure.parameters,
        "subject": measure.parameters["patient"],
        "code": Parameter("token", has_code),
        "category": by.by_code(observations.CATEGORIES, {measure.category: EVERYTHING}),
        "source": Parameter("token", lambda value: EVERYTHING if value == measure.origin else NOTHING),
    }
    asked_for = None if measure in observations.MEASURES else partial(_asks_for, measure)
    return Source(lambda user: measure.rows(patients_for(user)), measure.resource, parameters, asked_for)


def _asks_for(measure: observations.Measure, key: str, value: str) -> bool:
    """A search that could be for a bed sensor's values gets only those, so that no series mixes two methods."""
    own = {"code": {code for _, code, _ in measure.codings}, "category": {measure.category}}
    sensors = {getattr(other, key) for other in observations.MEASURES} if key in own else set()
    return key in {"source", "_id", "device"} or by.token(value)[1] in own.get(key, set()) - sensors


def _record_numbers(value: str) -> Q:
    return by.by_identifier(settings.FHIR_RECORD_SYSTEM, lambda code: Q(record_number__iexact=code)).condition(value)


_MEASURES = [*observations.MEASURES, *signs.MEASURES]
_ID = {"_id": by.by_id("uuid"), "identifier": by.by_identifier(resources.URI, by.by_id("uuid").condition)}
_PATIENT = {
    "identifier": Parameter("token", _record_numbers),
    "name": by.by_name("given_name", "family_name"),
    "family": by.by_name("family_name"),
    "given": by.by_name("given_name"),
    "birthdate": by.by_moment("birth_date", whole_days=True),
    "gender": by.by_code("http://hl7.org/fhir/administrative-gender", {sex: Q(sex=sex) for sex in Patient.Sex.values}),
}
_ENCOUNTER = {
    **dict.fromkeys(["patient", "subject"], by.by_reference("patient__uuid", "Patient")),
    "location": by.by_reference("bed__uuid", "Location"),
    "date": by.by_period(),
    "status": by.by_code(
        "http://hl7.org/fhir/encounter-status", {"in-progress": Q(end=None), "finished": ~Q(end=None)}
    ),
}
_BED = {
    "name": by.by_name("ward__name", "name", written=resources.bed_name),
    "partof": by.by_reference("ward__uuid", "Location"),
}
_DEVICE = {
    "device-name": by.by_name("name"),
    "location": by.by_reference("bed", "Location"),
    "status": by.by_code(
        "http://hl7.org/fhir/device-status", {"active": Q(retired=None), "inactive": ~Q(retired=None)}
    ),
}

TYPES = {
    "Patient": ResourceType(
        [Source(patients_for, resources.patient, _ID | _PATIENT)],
        {
            "name": "family_name",
            "family": "family_name",
            "given": "given_name",
            "birthdate": "birth_date",
            "identifier": "record_number",
        },
    ),
    "Encounter": ResourceType(
        [
            Source(
                lambda user: stays_for(user).select_related("patient", "bed__ward"),
                resources.encounter,
                _ID | _ENCOUNTER,
            )
        ],
        {"date": "start"},
    ),
    "Location": ResourceType(
        [Source(_wards, resources.ward, _ID | {"name": by.by_name("name")}), Source(_beds, resources.bed, _ID | _BED)],
        {},
    ),
    "Device": ResourceType(
        [Source(_devices, lambda device: resources.device(device, device.bed), _ID | _DEVICE)], {"device-name": "name"}
    ),
    "Observation": ResourceType(
        [_observed(measure) for measure in _MEASURES],
        {"date": "moment"},
        list(dict.fromkeys(f"{observations.PROFILES}/{measure.profile}" for measure in _MEASURES if measure.profile)),
    ),
}
