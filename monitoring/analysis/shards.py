"""Live analysis works by shard: one pass takes all that is new for its devices, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.conf import settings
from django.db import connection, transaction
from django.db.models import Count, F, Max, Min
from django.utils import timezone

from analytics.terms import Sensor
from devices import bulk
from devices.models import Device, StoredPacket
from devices.placements import placements_of_devices
from devices.times import from_us
from monitoring.analysis import backfill, findings, live_lock, presence, summaries
from monitoring.analysis.track import Track, is_worth_a_turn
from monitoring.models import Cursor, Heartbeat, Run
from monitoring.push import updates

_PACKETS_PER_TURN = 120
_MAT_PACKETS_PER_TURN = 10
_HEARTBEAT_EVERY = timedelta(seconds=1.5)


def shard_of(device_id: int) -> int:
    return device_id % settings.ANALYSIS_SHARDS


def analyse(shard: int) -> bool:
    """Returns whether there is a backlog that another pass could take at once."""
    with _holding(shard) as heartbeat:
        if heartbeat is None:
            return False
        now = timezone.now()
        tracks, backlog = _advance(shard, now)
        if any(track.taken or track.late for track in tracks):
            _store(tracks)
        # Dated from the start of the pass, so that its age is how far behind the analysis is.
        if now - heartbeat.time > _HEARTBEAT_EVERY:
            Heartbeat.beat(heartbeat.name, now)
    for track in tracks:
        track.keep()
    shown = [part for track in tracks for part in track.findings if part.readings and part.run.shown]
    updates.send_readings((stay, part.readings[-1]) for part in shown if (stay := part.run.stay) and not stay.end)
    return backlog


@contextmanager
def _holding(shard: int) -> Iterator[Heartbeat | None]:
    """The shard's heartbeat, or None if another worker is on it."""
    row = Heartbeat.objects.filter(name=Heartbeat.of_shard(shard))
    # On SQLite a transaction would keep ingest out for the whole pass, and there is only one server process.
    with transaction.atomic() if connection.vendor == "postgresql" else live_lock.live_pass:
        heartbeat = row.select_for_update(skip_locked=True).first()
        if heartbeat is None and not row.exists():
            heartbeat, created = Heartbeat.objects.get_or_create(
                name=Heartbeat.of_shard(shard), defaults={"time": from_us(0)}
            )
            heartbeat = heartbeat if created else None
        yield heartbeat


def _advance(shard: int, now: datetime) -> tuple[list[Track], bool]:
    if connection.vendor == "postgresql":
        # A bitmap scan visits every packet that has waited since the last vacuum. A plain one marks them as gone.
        with connection.cursor() as cursor:
            cursor.execute("SET LOCAL enable_bitmapscan = off")
    waiting = StoredPacket.objects.filter(stage=StoredPacket.Stage.WAITING)
    in_shard = waiting.alias(shard=F("device_id") % settings.ANALYSIS_SHARDS).filter(shard=shard)
    queues = in_shard.values_list("device", "device__cursor__position")
    counts = {
        pk: count
        for pk, position, count, end, received in queues.annotate(Count("start"), Max("end"), Min("received"))
        if is_worth_a_turn(pk, position, end, now - received)
    }
    if not counts:
        return [], False
    devices = list(Device.objects.filter(pk__in=counts).select_related("cursor__run"))
    limits = {d.pk: _MAT_PACKETS_PER_TURN if d.kind == Sensor.MAT else _PACKETS_PER_TURN for d in devices}
    behind = {pk for pk, limit in limits.items() if counts[pk] > limit}

    rows = defaultdict(list)
    for row in waiting.filter(device__in=limits.keys() - behind).order_by("start"):
        rows[row.device_id].append(row)
    for pk in behind:
        rows[pk] = list(waiting.filter(device=pk).order_by("start")[: limits[pk]])
    start, end = min(queue[0].start for queue in rows.values()), max(queue[-1].end for queue in rows.values())
    placements = placements_of_devices(counts, start, end)

    tracks = [Track(d, getattr(d, "cursor", None) or Cursor(device=d), placements[d.pk]) for d in devices]
    for track in tracks:
        track.advance(rows[track.device.pk], now)
    return tracks, any(0 < len(track.taken) + len(track.late) < counts[track.device.pk] for track in tracks)


@transaction.atomic(savepoint=False)
def _store(tracks: list[Track]) -> None:
    found = [part for track in tracks for part in track.findings]
    findings.save(found)
    for stage, rows in (
        (StoredPacket.Stage.LIVE, [row.pk for track in tracks for row in track.taken]),
        (StoredPacket.Stage.LATE, [row.pk for track in tracks for row in track.late]),
    ):
        StoredPacket.objects.filter(pk__in=rows).update(stage=stage)
    bulk.save([track.cursor for track in tracks])
    bulk.save([track.snapshot for track in tracks if track.snapshot])
    for track in tracks:
        if track.late:
            backfill.request(track.device.pk, track.late[0].start, track.late[-1].end)
        for run, at in track.stopped:
            _close(run, at)
    announce(found)


def announce(found: list[findings.Findings]) -> None:
    """Call in the transaction that saved these live findings."""
    if found:
        presence.update(found, timezone.now())
        findings.analysed_live.send(Run, findings=found)


def _close(run: Run, at: datetime) -> None:
    """No engine is left to finish the run's events."""
    run.events.filter(end=None, start__lte=at).update(end=at)
    summaries.catch_up(run)
