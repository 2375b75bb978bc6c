"""What a live pass must know of each device: its settings, whose bed it is on, and how far its analysis has come.

Every pass reads all of it from the database. Only the making of objects is saved: those of the last pass are used
again if every column that they were made from is the same. So no change needs announcing, and none can be missed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS
from django.db.models import FilteredRelation, Model, Q, QuerySet

from analytics.engine import Engine
from devices.models import Assignment, Device
from devices.packets import Packet
from devices.placements import Placement
from monitoring.analysis import active_models
from monitoring.analysis.setups import Setup, stream_rate
from monitoring.models import Cursor, Run
from monitoring.queries import Among, compiled_once
from patients.models import Bed, Patient, Stay

M = TypeVar("M", bound=Model)

# In the order of a row's columns, each with the path to it from the device.
_PATHS: dict[type[Model], str] = {
    Cursor: "cursor__",
    Device: "",
    Run: "cursor__run__",
    Assignment: "fitted__",
    Stay: "stay__",
    Patient: "stay__patient__",
    Bed: "stay__bed__",
}
_NAMES = {model: [field.attname for field in model._meta.concrete_fields] for model in _PATHS}


@dataclass
class Source:
    rows: list[tuple]
    device: Device
    # The cursor's.
    run: Run | None
    # In order of time, each with its patient and bed.
    placements: list[Placement]

    _setup: tuple[tuple, Setup] | None = None

    def setup(self, placement: Placement, packet: Packet, at: datetime, running: Engine | None) -> Setup:
        """As `Setup.of`. The key holds all that a setup depends on, other than this source's rows."""
        rate_hz, shape = stream_rate(packet, running), packet.samples.shape[1:]
        key = (placement.assignment.pk, placement.stay.pk, rate_hz, shape, at.date(), active_models.paths())
        if self._setup is None or self._setup[0] != key:
            self._setup = key, Setup.of(self.device, placement, rate_hz, shape, at)
        return self._setup[1]


_sources: dict[int, Source] = {}


def read(device_ids: Collection[int], since: datetime) -> dict[int, tuple[Source, Cursor]]:
    """By device id, with at least the placements that last beyond `since`. The cursor is the caller's to change."""
    rows, cursors, split = defaultdict(list), {}, len(_NAMES[Cursor])
    for row in _rows(device_ids, since):
        pk = row[split]
        rows[pk].append(row[split:])
        cursors[pk] = _take(Cursor, iter(row)) or Cursor(device_id=pk)
    for pk, cursor in cursors.items():
        if pk not in _sources or _sources[pk].rows != rows[pk]:
            _sources[pk] = _source(rows[pk])
        cursor.run = _sources[pk].run
    return {pk: (_sources[pk], cursor) for pk, cursor in cursors.items()}


@compiled_once
def _rows(device_ids: Collection[int], since: datetime) -> QuerySet[Device, tuple]:
    def lasting(path: str) -> FilteredRelation:
        return FilteredRelation(path, condition=Q(**{f"{path}__end": None}) | Q(**{f"{path}__end__gt": since}))

    devices = Device.objects.filter(Among("pk", device_ids)).order_by()
    joined = devices.annotate(fitted=lasting("assignments")).annotate(stay=lasting("fitted__bed__stays"))
    return joined.values_list(*(path + name for model, path in _PATHS.items() for name in _NAMES[model]))


def _source(rows: list[tuple]) -> Source:
    placements = []
    for row in rows:
        values = iter(row)
        device, run, assignment = _take(Device, values), _take(Run, values), _take(Assignment, values)
        stay, patient, bed = _take(Stay, values), _take(Patient, values), _take(Bed, values)
        if assignment and stay and patient and bed:
            stay.patient, stay.bed = patient, bed
            placements.append(Placement(assignment, stay))
    assert device
    lasting = sorted((each for each in placements if each.start < each.end), key=lambda each: each.start)
    return Source(rows, device, run, lasting)


def _take(model: type[M], values: Iterator[Any]) -> M | None:
    """From the next of a row's values. They begin with the primary key, which is null if the join found nothing."""
    names = _NAMES[model]
    own = tuple(islice(values, len(names)))
    return None if own[0] is None else model.from_db(DEFAULT_DB_ALIAS, names, own)
