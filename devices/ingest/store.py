import logging
from collections.abc import Sequence

from django.db import Error as DatabaseFailure
from django.db import connection, transaction
from django.dispatch import Signal
from django.utils import timezone

from devices import bulk
from devices.ingest import appending, condition
from devices.ingest.ledger import Arrival, Ledger
from devices.models import Contact, Device
from devices.packets import Packet, PacketError, Reply, Status

logger = logging.getLogger(__name__)

# Sent after the commit, with `device_ids`.
samples_stored = Signal()


def ingest(arrivals: Sequence[Arrival]) -> list[Reply]:
    """Store packets from any devices, and give a reply to each once it has committed. One device's commit together.

    Pass a packet that failed to parse as its error, so that the device's page can show why.
    """
    appended: set[int] = set()
    replies: list[Reply] = []
    try:
        appended = _append(arrivals)
        if others := [arrival for arrival in arrivals if arrival[0].pk not in appended]:
            # A transaction of its own: to wait for locks while holding others could deadlock.
            with transaction.atomic():
                replies = _store(others)
    except DatabaseFailure as error:
        replies = [try_again(packet) for device, packet in arrivals if device.pk not in appended]
        logger.error("Could not store %d packets: %s", len(replies), type(error).__name__)
        condition.note(stored=False)
    else:
        if appended or any(reply.status == Status.STORED for reply in replies):
            condition.note(stored=True)
    in_order = iter(replies)
    return [
        Reply(packet.boot, packet.sequence, Status.STORED) if device.pk in appended else next(in_order)
        for device, packet in arrivals
    ]


def try_again(packet: Packet | PacketError) -> Reply:
    return Reply(packet.boot, packet.sequence, Status.RETRY, "unavailable", "the server cannot store packets just now")


def _append(arrivals: Sequence[Arrival]) -> set[int]:
    if connection.vendor != "postgresql":
        return set()
    with transaction.atomic():
        _announce(appended := appending.append(arrivals, timezone.now()))
    return appended


def _store(arrivals: Sequence[Arrival]) -> list[Reply]:
    device_ids = {device.pk for device, _ in arrivals}
    in_service = Device.objects.filter(pk__in=device_ids, retired=None).order_by("pk")
    tokens = dict(in_service.select_for_update(no_key=True).values_list("pk", "token_digest"))
    # Read only now: a row joined to the locking query could be older than the lock.
    contacts = Contact.objects.in_bulk(device_ids)
    now = timezone.now()

    ledgers: dict[int, Ledger] = {}
    replies = []
    for device, packet in arrivals:
        if tokens.get(device.pk, "") != device.token_digest:
            replies.append(Reply(packet.boot, packet.sequence, Status.REFUSED, "revoked", "this token was revoked"))
            continue
        if device.pk not in ledgers:
            ledgers[device.pk] = Ledger(device, contacts.get(device.pk) or Contact(device=device), now)
        replies.append(ledgers[device.pk].enter(packet))

    rows = [row for ledger in ledgers.values() for row in ledger.rows()]
    bulk.insert(rows)
    bulk.save([ledger.contact for ledger in ledgers.values()])
    _announce({row.device_id for row in rows})
    return replies


def _announce(device_ids: set[int]) -> None:
    if device_ids:
        transaction.on_commit(lambda: samples_stored.send(Device, device_ids=device_ids), robust=True)
