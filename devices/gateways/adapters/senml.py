"""SenML's JSON form (RFC 8428), and which of its records are vital signs."""

import re
from typing import Any, NamedTuple

from analytics.readers.channels import words
from devices.packets import PacketError, parse_json

MAX_BYTES = 1 << 20
MAX_RECORDS = 5000
# RFC 8428 is version 10. Version 26 adds the secondary units of RFC 8798, such as `/100`.
_VERSIONS = {*range(11), 26}
_RELATIVE_BELOW = 2**28
_TEXTS, _NUMBERS = ("bn", "n", "bu", "u"), ("bt", "t", "bv", "v", "bver")


class _Sign(NamedTuple):
    names: str
    # Each unit, with the factor that brings it to ours.
    units: dict[str, float]
    lowest: float
    highest: float


_RATE_UNITS = {"": 1.0, "1/min": 1, "/min": 1, "bpm": 1, "1/s": 60, "Hz": 60}
_SIGNS = {
    "spo2": _Sign(r"s[ap]o|oxygen\w*|saturation", {"": 1, "%": 1, "/100": 1, "/1000": 0.1, "/": 100}, 30, 100),
    "rr": _Sign(r"rr|resp\w*|breath\w*", _RATE_UNITS, 1, 150),
    "hr": _Sign(r"hr|pr|heart(rate)?|pulse(rate)?", _RATE_UNITS | {"beat/min": 1}, 10, 350),
    "temperature": _Sign(r"temp|temperature|bodytemp\w*", {"Cel": 1}, 25, 45),
}
_NOT_THE_PATIENTS = {"ambient", "room", "air", "battery", "cpu", "board", "device", "skin", "max", "min", "limit"}
_NOT_THE_PATIENTS |= {"variability", "interval", "confidence", "quality", "resting", "average"}


class Record(NamedTuple):
    name: str
    unit: str
    # Seconds since 1970.
    time: float
    # None for a text, a flag or a sum.
    value: float | None


def parse(payload: bytes, now: float) -> list[Record]:
    if len(payload) > MAX_BYTES:
        raise PacketError("too_large", f"a SenML pack may take at most {MAX_BYTES} bytes")
    pack = parse_json(payload)
    if not isinstance(pack, list) or not pack:
        raise PacketError("malformed", "a SenML pack is a JSON array of one or more records")
    if len(pack) > MAX_RECORDS:
        raise PacketError("too_large", f"a SenML pack may hold at most {MAX_RECORDS} records")
    base: dict[str, Any] = {"bn": "", "bu": "", "bt": 0, "bv": 0}
    records = []
    for number, fields in enumerate(pack, 1):
        _check(fields, number)
        base |= {key: fields[key] for key in base if key in fields}
        time = base["bt"] + fields.get("t", 0)
        if fields.keys() & {"v", "vs", "vb", "vd", "s"}:
            value = base["bv"] + fields["v"] if "v" in fields else None
            name, unit = base["bn"] + fields.get("n", ""), fields.get("u", base["bu"])
            records.append(Record(name, unit, time + now if time < _RELATIVE_BELOW else time, value))
    return records


def _check(fields: Any, number: int) -> None:
    def malformed(problem: str) -> PacketError:
        return PacketError("malformed", f"SenML record {number} {problem}")

    if not isinstance(fields, dict):
        raise malformed("is not a JSON object")
    for key, value in fields.items():
        if key in _TEXTS and not (isinstance(value, str) and len(value) <= 200 and value.isprintable()):
            raise malformed(f"needs a text of up to 200 characters as {key}")
        if key in _NUMBERS and not (type(value) in {int, float} and abs(value) < 1e30):
            raise malformed(f"needs a finite number as {key}")
        if key.endswith("_"):
            raise malformed(f"has the field {key[:40]!a}, which must be understood and is not")
    if fields.get("bver", 10) not in _VERSIONS:
        raise malformed("is of a version other than 10 or 26")


def vital_sign(record: Record) -> tuple[str, float]:
    """Its kind and its value in our unit.

    Raises ValueError for any other record. Admins see the reason, so it never quotes the value.
    """
    if record.value is None:
        raise ValueError("it has no number")
    # The last part of a name says what was measured; the parts before it name the device.
    named = words(re.split(r"[:/]", record.name.rstrip(":/"))[-1].replace("SpO", "spo").replace("SaO", "sao"))
    kinds = [kind for kind, sign in _SIGNS.items() if any(re.fullmatch(sign.names, word) for word in named)]
    kinds = kinds or ["hr"] * (record.unit == "beat/min")
    if not kinds or _NOT_THE_PATIENTS.intersection(named):
        raise ValueError("its name is not that of a vital sign")
    if not (kinds := [kind for kind in kinds if record.unit in _SIGNS[kind].units]):
        raise ValueError(f"its unit, {record.unit or 'none'}, does not suit its name")
    if len(kinds) > 1:
        raise ValueError("its name and unit could mean more than one vital sign")
    sign = _SIGNS[kinds[0]]
    # In SenML `%` is a ratio, but many devices send a percentage with it. No saturation could be either.
    factor = 100 if record.unit == "%" and record.value <= 1 else sign.units[record.unit]
    value = round(record.value * factor, 2)
    # Oximeters send 0 or 127 when the finger is out.
    if not sign.lowest <= value <= sign.highest:
        raise ValueError(f"its value is outside {sign.lowest} to {sign.highest}, and is taken to mean no reading")
    return kinds[0], value
