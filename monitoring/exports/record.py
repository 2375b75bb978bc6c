"""A patient's whole record as a zip. It finds the tables from the models, so a new app's rows are never left out."""

import base64
import io
import json
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone

from accounts.audit.hooks import lookup_of_patient, paths_to_patient
from accounts.models import Entry, User, UUIDModel
from devices.placements import placements_of_patient
from devices.times import from_us
from monitoring.exports.edf import EdfFile, signals_of
from monitoring.exports.identity import Identity
from monitoring.exports.tables import TABLES
from monitoring.uploads.models import Upload

# Working state, with no fact that is not elsewhere in the record. A message also holds other servers' secrets.
_LEFT_OUT = {
    "outbox.Message",
    "outbox.Attempt",
    "alerts.RuleState",
    "alerts.SetAside",
    "fhir.Progress",
    "nights.Progress",
    "uploads.Chunk",
}
_SIGNAL_FILE = timedelta(days=1)
_READ_ME = """The whole record of one patient, from Bedsite, which is not a certified medical device.

readings.csv, minutes.csv, events.csv   what the charts show
signals/     the raw signals that are still kept, as EDF+, a day at most in each file
uploads/     the recordings that were uploaded, as they came
tables/      every stored row, as one JSON object a line; times are in UTC, and binary values in base64
audit.jsonl  who viewed, changed or exported this record
"""

File = tuple[str, Iterable[bytes | str]]


def whole_record(identity: Identity) -> Iterator[bytes]:
    written = _Written()
    with zipfile.ZipFile(written, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in _files(identity):
            with archive.open(name, "w", force_zip64=True) as file:
                for piece in pieces:
                    file.write(piece.encode() if isinstance(piece, str) else piece)
                    yield written.take()
    yield written.take()


def _files(identity: Identity) -> Iterator[File]:
    yield "README.txt", [_READ_ME]
    for name, table in TABLES.items():
        yield f"{name}.csv", table.lines(identity, from_us(0), timezone.now() + timedelta(days=1))
    for model in paths_to_patient():
        rows = model._base_manager.filter(**{lookup_of_patient(model): identity.patient.pk})
        if model._meta.label not in _LEFT_OUT and rows.exists():
            yield f"tables/{model._meta.label_lower}.jsonl", _json_lines(rows)
    for upload in Upload.objects.filter(patient=identity.patient).exclude(status=Upload.Status.WITHDRAWN):
        name = re.sub(r"[^\w.-]+", "_", upload.name)[-100:]
        yield f"uploads/{upload.uuid}-{name}", upload.content()
    yield "audit.jsonl", _json_lines(Entry.objects.filter(patient=identity.patient.uuid))
    yield from _signals(identity)


def _signals(identity: Identity) -> Iterator[File]:
    now, number = timezone.now(), 0
    for placement in placements_of_patient(identity.patient.pk, from_us(0), now):
        start = placement.start
        while start < min(placement.end, now):
            for signal in signals_of([placement], start, start + _SIGNAL_FILE):
                number += 1
                name = f"signals/{number:03}-{signal.config.sensor}-{identity.clock(signal.start):%Y%m%d-%H%M}"
                yield f"{name}.edf", EdfFile(identity, signal)
            start += _SIGNAL_FILE


def _json_lines(rows: models.QuerySet) -> Iterator[str]:
    meta = rows.model._meta
    columns = {field.name: _lookup(field) for field in meta.concrete_fields}
    if issubclass(rows.model, UUIDModel):
        columns["id"] = columns.pop("uuid")
    # A row that is not a reading may hold a whole recording.
    bulky = meta.model_name != "reading" and any(isinstance(field, models.BinaryField) for field in meta.fields)
    remaining = rows = rows.order_by("pk").values_list("pk", *columns.values())
    while batch := list(remaining[: 10 if bulky else 2000]):
        objects = (dict(zip(columns, values, strict=True)) for _, *values in batch)
        yield "".join(json.dumps(row, cls=_Encoder, ensure_ascii=False) + "\n" for row in objects)
        remaining = rows.filter(pk__gt=batch[-1][0])


def _lookup(field: models.Field) -> str:
    """Another row is named as the API names it, and a user by their username."""
    if (related := field.related_model) is User:
        return f"{field.name}__username"
    return f"{field.name}__uuid" if isinstance(related, type) and issubclass(related, UUIDModel) else field.name


class _Encoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return base64.b64encode(o).decode() if isinstance(o, bytes | memoryview) else super().default(o)


class _Written(io.RawIOBase):
    """A file that cannot seek, for `zipfile` to write to."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        data, self._pieces = b"".join(self._pieces), []
        return data
