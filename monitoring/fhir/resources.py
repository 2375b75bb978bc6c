"""Bedsite's rows as FHIR R4 resources."""

import re
from typing import Any
from uuid import UUID

from django.conf import settings

from accounts.models import User, UUIDModel
from devices.models import Device
from monitoring.fhir.parameters import instant
from patients.models import Bed, Patient, Stay, Ward

Json = dict[str, Any]

URI = "urn:ietf:rfc:3986"
_TERMS = "http://terminology.hl7.org/CodeSystem"


def concept(system: str, code: str, display: str) -> Json:
    return {"coding": [{"system": system, "code": code, "display": display}], "text": display}


def reference(resource: str, row: UUIDModel) -> Json:
    return {"reference": f"{resource}/{row.uuid}"}


def identifier(uuid: UUID) -> Json:
    return {"system": URI, "value": uuid.urn}


def marked(resource: Json, patient: Patient) -> Json:
    """All that is about a simulated patient carries HL7's label for test data."""
    if patient.simulated:
        label = {"system": f"{_TERMS}/v3-ActReason", "code": "HTEST", "display": "test health data"}
        resource.setdefault("meta", {})["security"] = [label]
    return resource


def patient(row: Patient) -> Json:
    number = {
        "type": concept(f"{_TERMS}/v2-0203", "MR", "Medical record number"),
        "system": settings.FHIR_RECORD_SYSTEM,
        "value": _text(row.record_number),
    }
    given = {"given": _text(row.given_name).split()} if row.given_name.strip() else {}
    resource = {
        "resourceType": "Patient",
        "id": str(row.uuid),
        "identifier": [number],
        "name": [{"text": _text(str(row)), "family": _text(row.family_name), **given}],
        "gender": row.sex,
        "birthDate": str(row.birth_date.year) if row.age_estimated else row.birth_date.isoformat(),
    }
    return marked(resource, row)


def encounter(stay: Stay) -> Json:
    zone = stay.bed.ward.zone
    period = {name: instant(time.astimezone(zone)) for name, time in [("start", stay.start), ("end", stay.end)] if time}
    bed = {**reference("Location", stay.bed), "display": _bed_name(stay.bed)}
    resource = {
        **_begun("Encounter", stay),
        "status": "entered-in-error" if stay.end == stay.start else "finished" if stay.end else "in-progress",
        "class": {"system": f"{_TERMS}/v3-ActCode", "code": "IMP", "display": "inpatient encounter"},
        "subject": reference("Patient", stay.patient),
        "period": period,
        "location": [{"location": bed, "status": "completed" if stay.end else "active", "period": period}],
    }
    return marked(resource, stay.patient)


def ward(row: Ward) -> Json:
    return _location(row, _text(row.name), "wa", "Ward")


def bed(row: Bed) -> Json:
    return {**_location(row, _bed_name(row), "bd", "Bed"), "partOf": reference("Location", row.ward)}


def bed_name(ward: str, bed: str) -> str:
    return _text(f"{ward}, bed {bed}")


def person(user: User) -> Json:
    """Named only: no Practitioner is served."""
    return {"type": "Practitioner", "display": _text(str(user))}


def device(row: Device, bed: UUID | None = None) -> Json:
    return {
        **_begun("Device", row),
        "status": "inactive" if row.retired else "active",
        "deviceName": [{"name": _text(row.name), "type": "user-friendly-name"}],
        "type": {"text": row.get_kind_display()},
        **({"location": {"reference": f"Location/{bed}"}} if bed else {}),
    }


def outcome(code: str, diagnostics: str) -> Json:
    issue = {"severity": "error", "code": code, "diagnostics": _text(diagnostics)}
    return {"resourceType": "OperationOutcome", "issue": [issue]}


def _begun(resource: str, row: UUIDModel) -> Json:
    return {"resourceType": resource, "id": str(row.uuid), "identifier": [identifier(row.uuid)]}


def _location(row: UUIDModel, name: str, code: str, display: str) -> Json:
    kind = concept(f"{_TERMS}/location-physical-type", code, display)
    return {**_begun("Location", row), "status": "active", "name": name, "mode": "instance", "physicalType": kind}


def _bed_name(row: Bed) -> str:
    return bed_name(row.ward.name, row.name)


def _text(text: str) -> str:
    """A FHIR string holds no control character, and no space but the plain one."""
    return re.sub(r"[\s\x00-\x1f]+", " ", text).strip()
