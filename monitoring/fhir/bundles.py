"""Transactions of conditional creates and updates, so that sending one twice doubles nothing."""

import re
from collections.abc import Callable
from urllib.parse import quote
from uuid import UUID

from devices.models import Device
from monitoring.fhir import resources
from monitoring.fhir.observations import withdrawn
from monitoring.fhir.resources import Json
from patients.models import Patient


def transaction_of(patient: Patient, device: Device | None, observations: list[Json]) -> Json:
    """Our ids mean nothing to the receiver: it finds the patient by record number, or else creates them."""
    return _transaction(patient, device, observations, _create)


def retraction_of(patient: Patient, observations: list[Json]) -> Json:
    """Conditional updates. If one arrives before what it takes back, the later conditional create does nothing."""
    wrong = [{name: part for name, part in withdrawn(each).items() if name != "device"} for each in observations]
    return _transaction(patient, None, wrong, _update)


def _transaction(
    patient: Patient, device: Device | None, observations: list[Json], entry: Callable[[Json, str], Json]
) -> Json:
    entries = [_create(resources.patient(patient), patient.uuid.urn)]
    links: Json = {"subject": {"reference": patient.uuid.urn}}
    if device:
        entries.append(_create(resources.device(device), device.uuid.urn))
        links["device"] = {"reference": device.uuid.urn}
    for observation in observations:
        if stay := observation.get("encounter"):
            named = resources.identifier(UUID(stay["reference"].removeprefix("Encounter/")))
            links["encounter"] = {"type": "Encounter", "identifier": named}
        entries.append(entry(observation | links, observation["identifier"][0]["value"]))
    return {"resourceType": "Bundle", "type": "transaction", "entry": entries}


def _create(resource: Json, full_url: str) -> Json:
    identifier = resource["identifier"][0]
    system, value = (quote(re.sub(r"([\\,|$])", r"\\\1", identifier[part]), safe=":/") for part in ("system", "value"))
    return {
        "fullUrl": full_url,
        "resource": {name: content for name, content in resource.items() if name != "id"},
        "request": {"method": "POST", "url": resource["resourceType"], "ifNoneExist": f"identifier={system}|{value}"},
    }


def _update(resource: Json, full_url: str) -> Json:
    entry = _create(resource, full_url)
    return entry | {"request": {"method": "PUT", "url": "{url}?{ifNoneExist}".format(**entry["request"])}}
