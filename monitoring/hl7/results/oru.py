"""Writes ORU^R01 messages, in version 2.5.1."""

import secrets
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from monitoring.hl7.models import Destination, Feed, SentRates, Visit
from monitoring.hl7.wire.parsing import escaped
from monitoring.hl7.wire.times import written
from patients.models import Stay
from patients.observations.models import Observation

_PER_MINUTE = "/min^per minute^UCUM"
_PULSE, _BREATHING = "8867-4^Heart rate^LN", "9279-1^Respiratory rate^LN"
_CONTACTLESS = "CONTACTLESS^Contactless bed sensor^L"
_SEXES = {"female": "F", "male": "M", "other": "O"}


class Value(NamedTuple):
    code: str
    value: object
    unit: str = ""
    method: str = ""


class Result(NamedTuple):
    # The same when it is taken back, so that the receiver can find it.
    key: str
    stay: Stay
    time: datetime
    # HL7's: F is final, R is not verified by a person, and W takes a result back as wrong.
    status: str
    values: list[Value]


def of_rates(sent: SentRates) -> Result:
    values = [Value(_PULSE, sent.hr, _PER_MINUTE, _CONTACTLESS), Value(_BREATHING, sent.rr, _PER_MINUTE, _CONTACTLESS)]
    return Result(f"{sent.stay.uuid.hex[:12]}{int(sent.time.timestamp()) // 60:x}", sent.stay, sent.time, "R", values)


def of_observation(taken: Observation, stay: Stay) -> Result:
    oxygen = None if taken.oxygen is None else "Oxygen" if taken.oxygen else "Air"
    values = [
        Value(_BREATHING, taken.rr, _PER_MINUTE, _CONTACTLESS if taken.rr_from_sensor else ""),
        Value("59408-5^Oxygen saturation by pulse oximetry^LN", taken.spo2, "%^percent^UCUM"),
        Value("OXYGEN^Air or oxygen^L", oxygen),
        Value("8480-6^Systolic blood pressure^LN", taken.systolic, "mm[Hg]^mmHg^UCUM"),
        Value(_PULSE, taken.pulse, _PER_MINUTE, _CONTACTLESS if taken.pulse_from_sensor else ""),
        Value("ACVPU^Consciousness^L", taken.get_consciousness_display() or None),
        Value("8310-5^Body temperature^LN", taken.temperature, "Cel^degrees Celsius^UCUM"),
    ]
    # The total of a partial set could pass for a low score.
    if all(each.value is not None for each in values):
        values.append(Value("NEWS2^NEWS2 total^L", taken.total, "{score}^score^UCUM"))
    return Result(taken.uuid.hex[:20], stay, taken.time, "F", values)


def message(result: Result, to: Destination, feed: Feed) -> str:
    stay, patient, zone = result.stay, result.stay.patient, result.stay.bed.ward.zone
    time, now = written(result.time.astimezone(zone)), written(timezone.now().astimezone(zone))
    header = {
        2: "Bedsite",
        4: escaped(to.application),
        5: escaped(to.facility),
        6: now,
        8: "ORU^R01^ORU_R01",
        9: secrets.token_hex(10),
        # A record system must not file a simulated patient as a real one.
        10: "T" if patient.simulated else "P",
        11: "2.5.1",
        17: "UNICODE UTF-8",
    }
    person = {
        3: _joined(patient.record_number, "", "", feed.authority, feed.number_type),
        5: _joined(patient.family_name, patient.given_name),
        7: "" if patient.age_estimated else f"{patient.birth_date:%Y%m%d}",
        8: _SEXES.get(patient.sex, "U"),
    }
    visit = Visit.objects.filter(patient=patient, entered_as__gte=stay.admission()[0].start).first()
    place = {2: "I", 3: _joined(stay.bed.ward.name, "", stay.bed.name), 19: escaped(visit.number) if visit else ""}
    # An order has no status W: it is corrected.
    order = {
        3: f"{result.key}^Bedsite",
        4: "85353-1^Vital signs panel^LN",
        7: time,
        25: result.status.replace("W", "C"),
    }
    segments = [_segment("MSH", {1: "^~\\&", **header}), _segment("PID", person), _segment("PV1", place)]
    segments.append(_segment("OBR", order))
    if patient.simulated:
        segments.append(_segment("NTE", {3: "Simulated patient"}))
    for number, each in enumerate((each for each in result.values if each.value is not None), 1):
        kind = "ST" if isinstance(each.value, str) else "NM"
        fields = {1: str(number), 2: kind, 3: each.code, 5: str(each.value), 6: each.unit}
        segments.append(_segment("OBX", fields | {11: result.status, 14: time, 17: each.method}))
    return "".join(segments)


def _joined(*components: str) -> str:
    return "^".join(map(escaped, components)).rstrip("^")


def _segment(name: str, fields: dict[int, str]) -> str:
    """The first field is a set id, unless it is given. In MSH, HL7's own numbers are one higher."""
    fields = {1: "1"} | fields
    return "|".join([name, *(fields.get(n, "") for n in range(1, max(fields) + 1))]).rstrip("|") + "\r"
