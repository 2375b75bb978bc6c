"""One device's live analysis: which packets are next, and the engine they go to."""

import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np
from django.db.models import QuerySet

from analytics.engine import Engine
from analytics.results import Output
from devices.models import Device, StoredPacket
from devices.packets import Packet, from_bytes
from devices.placements import Placement
from devices.samples.reading import cut
from devices.times import from_us, to_us
from monitoring.analysis import presence
from monitoring.analysis.findings import Findings
from monitoring.analysis.setups import Setup
from monitoring.analysis.sources import Source
from monitoring.models import Cursor, Run, Snapshot
from monitoring.queries import compiled_once

logger = logging.getLogger(__name__)

WAIT_FOR_MISSING = timedelta(seconds=3)
_JITTER_SECONDS = 0.05
_SNAPSHOT_EVERY = timedelta(seconds=60)
_GOLDEN_RATIO = 1.618
# One device's backlog may hold up the others of its shard for this much CPU time.
_TURN_SECONDS = 0.1

# Times and samples.
_Piece = tuple[np.ndarray, np.ndarray]


class Waiting(NamedTuple):
    """Of a `StoredPacket`."""

    pk: int
    device: int
    start: datetime
    end: datetime
    received: datetime
    data: bytes


class _Kept(NamedTuple):
    engine: Engine
    setup: str
    position: datetime


_engines: dict[int, _Kept] = {}


def forget_engines() -> None:
    _engines.clear()


@dataclass
class Track:
    """Works in memory. The caller stores the results, and then calls `keep`."""

    source: Source
    cursor: Cursor

    taken: list[Waiting] = field(default_factory=list)
    late: list[Waiting] = field(default_factory=list)
    findings: list[Findings] = field(default_factory=list)
    # Runs whose engine stopped, and when.
    stopped: list[tuple[Run, datetime]] = field(default_factory=list)
    snapshot: Snapshot | None = None

    _engine: Engine | None = None
    # Taken, and not yet fed. An engine says nothing until a step is complete, and each call of it has a cost.
    _unfed: list[_Piece] = field(default_factory=list)
    _placement: Placement | None = None

    @property
    def device(self) -> Device:
        return self.source.device

    def advance(self, waiting: list[Waiting], now: datetime) -> None:
        """Take what is ready of the waiting packets, which are in order of time."""
        self._engine = self._resume()
        turn_ends = time.thread_time() + _TURN_SECONDS
        for index, row in enumerate(waiting):
            packet = from_bytes(bytes(row.data))
            if self.cursor.position and packet.start_us + packet.jitter_us < to_us(self.cursor.position):
                self.late.append(row)
                continue
            if not self._follows_on(packet) and now < min(r.received for r in waiting[index:]) + WAIT_FOR_MISSING:
                break
            self._take(row, packet)
            if time.thread_time() > turn_ends:
                break
        self._feed()
        self._snapshot_if_due()
        if self._engine and (origin := self.cursor.origin):
            self.cursor.next_reading = origin + timedelta(seconds=self._engine.next_reading - _JITTER_SECONDS)

    def keep(self) -> None:
        """Call after the commit: an engine that got ahead of the database must not be used again."""
        if self._engine and self.cursor.position:
            _engines[self.device.pk] = _Kept(self._engine, self.cursor.setup, self.cursor.position)

    def _follows_on(self, packet: Packet) -> bool:
        cursor = self.cursor
        if cursor.position is None:
            return packet.sequence == 0
        if packet.boot == cursor.boot:
            return packet.sequence == cursor.sequence + 1
        return packet.start_us - packet.jitter_us <= to_us(cursor.position)

    def _take(self, row: Waiting, packet: Packet) -> None:
        placed_until = None
        for placement in self.source.placements:
            if (start := placement.start) < row.end and (end := placement.end) > row.start:
                self._queue(packet, placement, max(row.start, start), placed_until := end)
        if placed_until is None or placed_until < row.end:
            self._stop()
        self.cursor.position, self.cursor.boot, self.cursor.sequence = row.end, packet.boot, packet.sequence
        self.taken.append(row)

    def _queue(self, packet: Packet, placement: Placement, start: datetime, end: datetime) -> None:
        setup = self.source.setup(placement, packet, start, self._engine)
        if self._engine is None or setup.digest != self.cursor.setup:
            self._start(setup, start)
        if not (self._engine and self.cursor.origin):
            return
        origin_us, self._placement = to_us(self.cursor.origin), placement
        self._unfed.append(cut(packet, to_us(start), to_us(end), origin_us=origin_us))
        if (packet.end_us - origin_us) / 1e6 >= self._engine.next_reading - _JITTER_SECONDS:
            self._feed()

    def _feed(self) -> None:
        pieces, self._unfed = self._unfed, []
        run, origin, placement = self.cursor.run, self.cursor.origin, self._placement
        if not (pieces and self._engine and run and origin and placement):
            return
        try:
            for output in _outputs(self._engine, pieces):
                if output.readings or output.events:
                    run.stay, run.patient = placement.stay, placement.stay.patient
                    self._add(Findings.of(run, origin, output, self.device.pk))
        except Exception:
            # One bed's signal must not stop the analysis of the others.
            logger.exception("The engine failed on device %s", self.device.uuid)
            self._stop()
            self.cursor.fault = "The analysis failed on this signal and started again. The server's log has the cause."

    def _add(self, new: Findings) -> None:
        if self.findings and (last := self.findings[-1]).run == new.run and last.origin == new.origin:
            last.readings.extend(new.readings)
            last.events[:] = {(event.kind, event.start): event for event in last.events + new.events}.values()
        else:
            self.findings.append(new)
        if new.readings:
            self.cursor.fault = ""

    def _start(self, setup: Setup, origin: datetime) -> None:
        self._stop()
        try:
            self._engine = Engine(setup.config, occupied=presence.is_occupied(setup.placement, self.findings, origin))
        except ValueError as error:
            self.cursor.fault = f"This signal cannot be analysed: {error}"
        else:
            self.cursor.run, self.cursor.setup, self.cursor.origin = setup.run(), setup.digest, origin

    def _stop(self) -> None:
        self._feed()
        cursor = self.cursor
        if cursor.run:
            self.stopped.append((cursor.run, cursor.position or from_us(0)))
        self._engine = cursor.run = cursor.origin = cursor.snapshot_position = cursor.next_reading = None
        cursor.setup = ""

    def _snapshot_if_due(self) -> None:
        position, last = self.cursor.position, self.cursor.snapshot_position
        if self._engine and position and (last is None or self._period(position) > self._period(last)):
            self.snapshot = Snapshot(device_id=self.device.pk, data=self._engine.snapshot())
            self.cursor.snapshot_position = position

    def _period(self, moment: datetime) -> int:
        """Between snapshots. Each device's is shifted, or beds that started together would all be saved in one pass."""
        return int((moment - from_us(0)) / _SNAPSHOT_EVERY + self.device.pk * _GOLDEN_RATIO)

    def _resume(self) -> Engine | None:
        cursor, kept = self.cursor, _engines.pop(self.device.pk, None)
        if not (cursor.run and cursor.origin and cursor.snapshot_position):
            return None
        if kept and (kept.setup, kept.position) == (cursor.setup, cursor.position):
            return kept.engine
        snapshots, since = _snapshot_of(self.device.pk), _taken_since(self.device.pk, cursor.snapshot_position)
        try:
            engine, origin_us = Engine.restore(bytes(snapshots[0] if snapshots else b"")), to_us(cursor.origin)
            packets = (from_bytes(bytes(data)) for data in since)
            list(_outputs(engine, (cut(each, each.start_us, each.end_us, origin_us=origin_us) for each in packets)))
        except Exception as error:
            logger.warning(
                "The engine of device %s starts afresh, as it cannot be restored: %s", self.device.uuid, error
            )
            return None
        return engine


def _outputs(engine: Engine, pieces: Iterable[_Piece]) -> Iterator[Output]:
    """Feeds the pieces in as few calls as leave each sample's type as it came."""
    for _, alike in groupby(pieces, lambda piece: piece[1].dtype):
        times, samples = map(np.concatenate, zip(*alike, strict=True))
        if len(times):
            yield engine.feed(times, samples)


@compiled_once
def _snapshot_of(device_id: int) -> QuerySet[Snapshot, bytes | memoryview]:
    return Snapshot.objects.filter(device=device_id).values_list("data", flat=True)


@compiled_once
def _taken_since(device_id: int, position: datetime) -> QuerySet[StoredPacket, bytes | memoryview]:
    taken = StoredPacket.objects.filter(device=device_id, stage=StoredPacket.Stage.LIVE, end__gt=position)
    return taken.order_by("start").values_list("data", flat=True)
