"""Live analysis works by shard: a pass takes all that is new for some shards' devices, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.conf import settings
from django.db import connection, transaction
from django.db.models import Count, F, Q, QuerySet
from django.utils import timezone

from analytics.terms import Sensor
from devices import bulk
from devices.models import StoredPacket
from devices.times import from_us
from monitoring.analysis import active_models, backfill, findings, live_lock, presence, sources, summaries, track
from monitoring.analysis.track import Track, Waiting
from monitoring.models import Heartbeat, Run, Snapshot
from monitoring.push import updates
from monitoring.queries import Among, compiled_once

_PACKETS_PER_TURN = 120
_MAT_PACKETS_PER_TURN = 10
_HEARTBEAT_EVERY = timedelta(seconds=1.5)


def shard_of(device_id: int) -> int:
    return device_id % settings.ANALYSIS_SHARDS


def analyse(*shards: int) -> bool:
    """Returns whether there is a backlog that another pass could take at once."""
    with _holding(shards) as heartbeats:
        if not heartbeats:
            return False
        now = timezone.now()
        tracks, backlog = _advance(heartbeats.keys(), now)
        if any(each.taken or each.late for each in tracks):
            _store(tracks)
        # Dated from the start of the pass, so that its age is how far behind the analysis is.
        if now - min(heartbeats.values()) > _HEARTBEAT_EVERY:
            Heartbeat.objects.filter(name__in=[Heartbeat.of_shard(shard) for shard in heartbeats]).update(time=now)
    for each in tracks:
        each.keep()
    shown = [part for each in tracks for part in each.findings if part.readings and part.run.shown]
    updates.send_readings((stay, part.readings[-1]) for part in shown if (stay := part.run.stay) and not stay.end)
    return backlog


@contextmanager
def _holding(shards: Collection[int]) -> Iterator[dict[int, datetime]]:
    """By shard, the last heartbeat of those that no other worker is on."""
    by_name = {Heartbeat.of_shard(shard): shard for shard in shards}
    rows = Heartbeat.objects.filter(name__in=by_name).values_list("name", "time")
    # On SQLite a transaction would keep ingest out for the whole pass, and there is only one server process.
    with transaction.atomic() if connection.vendor == "postgresql" else live_lock.live_pass:
        held = dict(rows.select_for_update(skip_locked=True))
        if len(held) < len(by_name) and (missing := sorted(by_name.keys() - dict(rows).keys())):
            Heartbeat.objects.bulk_create([Heartbeat(name, from_us(0)) for name in missing], ignore_conflicts=True)
            held = dict(rows.select_for_update(skip_locked=True))
        yield {by_name[name]: time for name, time in held.items()}


def _advance(shards: Collection[int], now: datetime) -> tuple[list[Track], bool]:
    if connection.vendor == "postgresql":
        # A bitmap scan visits every packet that has waited since the last vacuum. A plain one marks them as gone.
        with connection.cursor() as cursor:
            cursor.execute("SET LOCAL enable_bitmapscan = off")
    due = _due_devices(settings.ANALYSIS_SHARDS, shards, now - track.WAIT_FOR_MISSING)
    if not due:
        return [], False
    limits = {pk: _MAT_PACKETS_PER_TURN if kind == Sensor.MAT else _PACKETS_PER_TURN for pk, kind, _ in due}
    behind = {pk for pk, _, count in due if count > limits[pk]}

    rows = _all_waiting(limits.keys() - behind)
    for pk in behind:
        rows += _waiting().filter(device=pk).order_by("start").values_list(*Waiting._fields)[: limits[pk]]
    queues = defaultdict(list)
    for row in map(Waiting._make, rows):
        queues[row.device].append(row)
    if not queues:
        return [], False

    active_models.forget()
    since = min(queue[0].start for queue in queues.values())
    tracks, backlog = [], False
    for pk, (source, cursor_row) in sources.read(queues.keys(), since).items():
        tracks.append(turn := Track(source, cursor_row))
        turn.advance(queues[pk], now)
        done = len(turn.taken) + len(turn.late)
        backlog |= done > 0 and (pk in behind or done < len(queues[pk]))
    return tracks, backlog


def _waiting() -> QuerySet[StoredPacket]:
    return StoredPacket.objects.filter(stage=StoredPacket.Stage.WAITING)


@compiled_once
def _due_devices(shard_count: int, shards: Collection[int], long_ago: datetime) -> QuerySet[StoredPacket, tuple]:
    """Each with its kind and its number of due packets. A turn costs far more than a packet, so the others wait."""
    next_reading = F("device__cursor__next_reading")
    due = Q(device__cursor__next_reading=None) | Q(end__gte=next_reading) | Q(received__lte=long_ago)
    late = Q(end__lte=F("device__cursor__position"))
    in_shards = Among(F("device_id") % shard_count, shards)
    return _waiting().filter(due | late, in_shards).values_list("device", "device__kind").annotate(Count("start"))


@compiled_once
def _all_waiting(device_ids: Collection[int]) -> QuerySet[StoredPacket, tuple]:
    return _waiting().filter(Among("device", device_ids)).order_by("device_id", "start").values_list(*Waiting._fields)


@transaction.atomic(savepoint=False)
def _store(tracks: list[Track]) -> None:
    found = [part for each in tracks for part in each.findings]
    findings.save(found)
    for stage, rows in (
        (StoredPacket.Stage.LIVE, [row.pk for each in tracks for row in each.taken]),
        (StoredPacket.Stage.LATE, [row.pk for each in tracks for row in each.late]),
    ):
        if rows:
            StoredPacket.objects.filter(Among("pk", rows)).update(stage=stage)
    bulk.save([each.cursor for each in tracks])
    Snapshot.save_all([each.snapshot for each in tracks if each.snapshot])
    for each in tracks:
        if each.late:
            backfill.request(each.device.pk, each.late[0].start, each.late[-1].end)
        for run, at in each.stopped:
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
