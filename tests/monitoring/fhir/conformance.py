"""Checks a resource against HL7's JSON schema, and an Observation against the rules in the profiles' own files."""

import json
import re
from functools import cache

import fhirpathpy
from fhirpathpy.models import models
from jsonschema import Draft6Validator

LOINC_PROFILES = {"8867-4": "heartrate", "9279-1": "resprate", "29463-7": "bodyweight"}


@cache
def _file(folder, name):
    return json.loads((folder / "formats" / "fhir-r4" / f"{name}.json").read_text(encoding="utf-8"))


@cache
def _expression(text):
    return fhirpathpy.compile(text, models["r4"])


def problems(resource, folder):
    # Each nested resource is checked alone: the schema would otherwise try all 146 types on it.
    nested = [entry["resource"] for entry in resource.get("entry", [])]
    own = (
        {**resource, "entry": [{k: v for k, v in e.items() if k != "resource"} for e in resource["entry"]]}
        if nested
        else resource
    )
    definitions = _file(folder, "fhir.schema")["definitions"]
    validator = Draft6Validator({"$ref": f"#/definitions/{resource['resourceType']}", "definitions": definitions})
    found = [error.message for error in validator.iter_errors(own)] + list(_empties(own))
    if resource["resourceType"] == "Observation":
        profile = LOINC_PROFILES.get(resource["code"]["coding"][0]["code"])
        vital = resource["category"][0]["coding"][0]["code"] == "vital-signs"
        for name in [profile, "vitalsigns"] if profile else ["vitalsigns" if vital else "Observation"]:
            found += _broken_rules(resource, _file(folder, f"StructureDefinition-{name}"), folder)
    return found + [problem for inner in nested for problem in problems(inner, folder)]


def _empties(value):
    if value in (None, "", [], {}):
        yield "FHIR allows no empty value"
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _empties(inner)


def _broken_rules(resource, profile, folder):
    elements = {element["id"]: element for element in profile["snapshot"]["element"]}
    values = {"Observation": [resource]}
    for key, element in elements.items():
        if key != "Observation":
            parent, _, name = key.rpartition(".")
            groups = [_children(holder, name, key, elements) for holder in values.get(parent, [])]
            values[key] = [value for group in groups for value in group]
            most = float("inf") if element["max"] == "*" else int(element["max"])
            if not all(element["min"] <= len(group) <= most for group in groups):
                yield f"{key} must occur {element['min']} to {element['max']} times"
        for value in values[key]:
            yield from (f"{key}: {problem}" for problem in _broken_by(value, element, resource, folder))


def _children(holder, name, key, elements):
    name, _, piece = name.partition(":")
    if name.endswith("[x]"):
        return [value for field, value in holder.items() if field.startswith(piece or name[:-3])]
    found = holder.get(name, [])
    found = found if isinstance(found, list) else [found]
    # A slice holds the values that have its fixed codes.
    codes = [e["fixedCode"] for inner, e in elements.items() if piece and inner.startswith(key) and "fixedCode" in e]
    return [value for value in found if all(f'"code": "{code}"' in json.dumps(value) for code in codes)]


def _broken_by(value, element, resource, folder):
    for name, fixed in element.items():
        if name.startswith("fixed") and value != fixed:
            yield f"must be {fixed}"
    if "ucum-bodyweight" in element.get("binding", {}).get("valueSet", ""):
        concepts = _file(folder, "ValueSet-ucum-bodyweight")["compose"]["include"][0]["concept"]
        if value not in [concept["code"] for concept in concepts]:
            yield "is no unit of weight"
    for rule in element.get("constraint", []):
        if rule["key"] == "vs-1":
            holds = not isinstance(value, str) or re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]{8}(Z|[+-]\d\d:\d\d)", value)
        else:
            applies = rule["key"].startswith(("obs", "vs")) and rule["severity"] == "error"
            holds = not applies or _expression(rule["expression"])(value, {"resource": resource}) != [False]
        if not holds:
            yield rule["human"]
