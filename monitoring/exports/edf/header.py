"""The header of EDF+ (Kemp and Olivan, 2003). docs/exports.md lists what Bedsite adds to it."""

import math
import re
import unicodedata
from datetime import date, datetime
from itertools import product
from typing import NamedTuple

from analytics.config import EngineConfig
from analytics.terms import Sensor
from monitoring.exports.edf.scales import HIGHEST, LOWEST, Scales
from monitoring.exports.identity import Identity
from patients.models import Patient

_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_SEXES: dict[str, str] = {Patient.Sex.FEMALE: "F", Patient.Sex.MALE: "M"}
_LABELS = {Sensor.LOAD_CELLS: "Load", Sensor.ACCELEROMETER: "Acc", Sensor.RESPIRATION: "Resp"}


class Channel(NamedTuple):
    label: str
    transducer: str
    minimum: str
    maximum: str
    per_record: int


def channels_of(config: EngineConfig, scales: Scales, per_record: int, *, fine: bool) -> list[Channel]:
    """One for each of the scales, which a mat may have for each cell or for each row."""
    if len(config.shape) == 1:
        name, count = _LABELS.get(config.sensor, config.sensor.capitalize()), config.shape[0]
        labels = [f"{name} {number + 1}" for number in range(count)] if count > 1 else [name]
    elif len(scales.minima) == math.prod(config.shape):
        labels = [f"r{row + 1}c{column + 1}" for row, column in product(*map(range, config.shape))]
    else:
        labels = [f"r{row + 1}c1-{config.shape[1]}" for row in range(config.shape[0])]
    main = [
        Channel(label, _setup(config, index), scales.minima[index], scales.maxima[index], per_record)
        for index, label in enumerate(labels)
    ]
    return main + [Channel(f"{label} fine", "", "-0.5", "0.5", per_record) for label in labels if fine]


def header(
    identity: Identity, sensor: str, start: datetime, channels: list[Channel], records: int, seconds: str, breaks: bool
) -> bytes:
    offset = f" utc={start:%z}" if start.tzinfo else ""
    fields: list[tuple[object, int]] = [
        (0, 8),
        (_patient(identity), 80),
        (f"Startdate {_date(start)} X X Bedsite-1 sensor={sensor}{offset}", 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (1 + len(channels)), 8),
        ("EDF+D" if breaks else "EDF+C", 44),
        (records, 8),
        (seconds, 8),
        (len(channels), 4),
    ]
    rows = [(c.label, c.transducer, "", c.minimum, c.maximum, LOWEST, HIGHEST, "", c.per_record, "") for c in channels]
    for column, width in zip(zip(*rows, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        fields += [(value, width) for value in column]
    return "".join(str(value)[:width].ljust(width) for value, width in fields).encode("ascii")


def _setup(config: EngineConfig, channel: int) -> str:
    """What analysis needs besides the samples."""
    if len(config.shape) == 2:
        return f"head={config.orientation.head} mirrored={config.orientation.mirrored:d}"
    if not (calibration := config.calibration) or len(calibration.tare) != config.shape[0]:
        return ""
    words = [f"tare={calibration.tare[channel]:.12g}"]
    if calibration.kg_per_unit:
        words.append(f"kg={calibration.kg_per_unit:.12g}")
    if calibration.places and len(calibration.places) == config.shape[0]:
        words.append("x={:.6g} y={:.6g}".format(*calibration.places[channel]))
    return " ".join(words)


def _patient(identity: Identity) -> str:
    patient = identity.patient
    sex, mark = _SEXES.get(patient.sex, "X"), " Simulated" if patient.simulated else ""
    if identity.deidentified:
        return f"{identity.code} {sex} X X{mark}"
    born = "X" if patient.age_estimated else _date(patient.birth_date)
    return f"{_word(patient.record_number)} {sex} {born} {_word(str(patient))}"[:70] + mark


def _word(text: str) -> str:
    """The header is ASCII, and spaces divide its parts."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^!-~]+", "_", plain).strip("_") or "X"


def _date(day: date) -> str:
    return f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year}"
