"""The usual case, in one PostgreSQL statement: a device's packets follow on from the last that it sent.

Such packets can be no resend, overlap or conflict, so no row has to be read for them. `Ledger` decides all the others,
and would have given these the same rows.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import accumulate

from django.db import connection

from devices.ingest.ledger import Arrival, check_clock, check_kind
from devices.models import Device, StoredPacket
from devices.packets import Packet, PacketError
from devices.times import to_us

# A device that is locked is left to the ledger, so this waits for no other writer and cannot deadlock with one.
# If a contact has changed since the statement began, PostgreSQL tests the conditions again on its new values.
_STATEMENT = """
WITH sent AS (
    SELECT run.* FROM unnest(
        %(devices)s::bigint[], %(tokens)s::text[], %(boots)s::text[], %(sequences)s::bigint[], %(jitters)s::int[],
        %(firsts)s::int[], %(counts)s::int[]
    ) run (device_id, token_digest, boot, first_sequence, jitter_us, first, count)
    JOIN devices_device device ON device.id = run.device_id
    WHERE device.token_digest = run.token_digest AND device.retired IS NULL
    FOR NO KEY UPDATE OF device SKIP LOCKED
), packets (starts, ends, offsets) AS NOT MATERIALIZED (
    VALUES (%(starts)s::bigint[], %(ends)s::bigint[], %(offsets)s::int[])
), following AS (
    UPDATE devices_contact contact SET
        last_seen = %(now)s,
        newest = timestamptz 'epoch' + ends[first + count - 1] * interval '1 microsecond',
        clock_offset_seconds = (ends[first + count - 1] - %(now_us)s) / 1e6::float8,
        sequence = sequence + count,
        packets_stored = packets_stored + count
    FROM sent, packets
    WHERE contact.device_id = sent.device_id AND contact.boot = sent.boot AND sequence + 1 = first_sequence
        AND newest <= timestamptz 'epoch' + (starts[first] + jitter_us) * interval '1 microsecond'
    RETURNING sent.*
), stored AS (
    INSERT INTO devices_storedpacket (device_id, boot, sequence, start, "end", received, stage, data)
    SELECT
        device_id, boot, first_sequence + n - first,
        timestamptz 'epoch' + starts[n] * interval '1 microsecond',
        timestamptz 'epoch' + ends[n] * interval '1 microsecond',
        %(now)s, %(stage)s, substring(%(data)s FROM offsets[n] FOR offsets[n + 1] - offsets[n])
    FROM following, packets, generate_series(first, first + count - 1) n
)
SELECT array_agg(device_id) FROM following
"""


def append(arrivals: Sequence[Arrival], now: datetime) -> set[int]:
    """Stores all of a device's arrivals or none of them. Returns the ids of the devices whose arrivals it stored."""
    runs = _unbroken_runs(arrivals, to_us(now))
    if not runs:
        return set()
    packets = [packet for _, run in runs for packet in run]
    data = [packet.to_bytes() for packet in packets]
    counts = [len(run) for _, run in runs]
    values: dict[str, str | bytes | int | datetime] = {
        "devices": _numbers(device.pk for device, _ in runs),
        "tokens": _words(device.token_digest for device, _ in runs),
        "boots": _words(run[0].boot for _, run in runs),
        "sequences": _numbers(run[0].sequence for _, run in runs),
        "jitters": _numbers(run[0].jitter_us for _, run in runs),
        "firsts": _numbers(accumulate(counts[:-1], initial=1)),
        "counts": _numbers(counts),
        "starts": _numbers(packet.start_us for packet in packets),
        "ends": _numbers(packet.end_us for packet in packets),
        "offsets": _numbers(accumulate(map(len, data), initial=1)),
        "data": b"".join(data),
        "stage": StoredPacket.Stage.WAITING.value,
        "now": now,
        "now_us": to_us(now),
    }
    with connection.cursor() as cursor:
        cursor.execute(_STATEMENT, values)
        return set(cursor.fetchone()[0] or ())


def _unbroken_runs(arrivals: Sequence[Arrival], now_us: int) -> list[tuple[Device, list[Packet]]]:
    devices: dict[int, Device] = {}
    runs: dict[int, list[Packet]] = defaultdict(list)
    broken = set()
    for device, packet in arrivals:
        pk = device.pk
        try:
            if isinstance(packet, PacketError):
                raise packet
            check_kind(device, packet)
            check_clock(packet, now_us)
        except PacketError:
            broken.add(pk)
            continue
        run = runs[pk]
        if devices.setdefault(pk, device).token_digest != device.token_digest or (
            run and not _follows(run[-1], packet)
        ):
            broken.add(pk)
        run.append(packet)
    return [(devices[pk], run) for pk, run in runs.items() if pk not in broken]


def _follows(last: Packet, packet: Packet) -> bool:
    in_sequence = (packet.boot, packet.sequence) == (last.boot, last.sequence + 1)
    return in_sequence and packet.start_us + packet.jitter_us >= last.end_us


def _numbers(values: Iterable[int]) -> str:
    """An array's text. The driver would take several times as long over a list."""
    return "{" + ",".join(map(str, values)) + "}"


def _words(values: Iterable[str | None]) -> str:
    """Neither a boot id nor a digest can hold a quote or a backslash."""
    return '{"' + '","'.join(map(str, values)) + '"}'
