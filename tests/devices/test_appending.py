from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from django.db import OperationalError
from django.forms import model_to_dict
from django.utils import timezone

from devices.ingest import appending, ingest, store
from devices.models import Contact, Device
from devices.packets import PacketError
from tests.support.streams import packets_of, send
from tests.support.ward import make_device

# On SQLite the ledger decides everything.
pytestmark = pytest.mark.postgresql_only

NOW = timezone.now()
FIRST, SECOND, THIRD = packets_of(np.arange(30).reshape(-1, 1), 10, NOW - timedelta(seconds=60), boot="NULL")


def moved(packet, microseconds):
    return replace(packet, start_us=packet.start_us + microseconds)


def state(device):
    rows = device.packets.order_by("sequence").values_list("boot", "sequence", "start", "end", "received", "stage")
    contact = model_to_dict(Contact.objects.get(device=device), exclude=["device"])
    return contact, list(rows), [bytes(row.data) for row in device.packets.order_by("sequence")]


@pytest.mark.parametrize(
    ("batch", "follows_on"),
    [
        ([SECOND], True),
        ([SECOND, THIRD], True),
        ([moved(SECOND, 7_000_001)], True),
        ([moved(SECOND, -SECOND.jitter_us)], True),
        ([moved(SECOND, -SECOND.jitter_us - 1)], False),
        ([SECOND, moved(THIRD, -THIRD.jitter_us)], True),
        ([SECOND, moved(THIRD, -THIRD.jitter_us - 1)], False),
        ([FIRST], False),
        ([THIRD], False),
        ([SECOND, SECOND], False),
        ([THIRD, SECOND], False),
        ([replace(SECOND, boot="other")], False),
        ([SECOND, replace(THIRD, boot="other")], False),
        ([moved(SECOND, 3600 * 10**6)], False),
        ([replace(SECOND, samples=np.ones((10, 4, 4)))], False),
        ([SECOND, PacketError("malformed", "broken")], False),
    ],
)
def test_it_does_just_what_the_ledger_would(db, monkeypatch, batch, follows_on):
    monkeypatch.setattr(timezone, "now", lambda: NOW)
    neighbour, tested, reference = (make_device() for _ in range(3))
    ingest([(device, FIRST) for device in (neighbour, tested, reference)])
    expected = store._store([(reference, packet) for packet in batch])
    appended, real = set(), appending.append
    monkeypatch.setattr(appending, "append", lambda *given: appended.update(real(*given)) or appended)

    replies = ingest([(neighbour, SECOND), *((tested, packet) for packet in batch), (neighbour, THIRD)])
    assert (replies[1:-1], state(tested)) == (expected, state(reference))
    assert appended == ({neighbour.pk, tested.pk} if follows_on else {neighbour.pk})
    assert state(neighbour)[2] == [packet.to_bytes() for packet in (FIRST, SECOND, THIRD)]


@pytest.mark.parametrize("change", [Device.issue_token, Device.revoke_token, Device.retire])
def test_a_device_is_cut_off_in_mid_stream(device, change):
    send(device, [FIRST])
    change(Device.objects.get())
    assert [reply.code for reply in send(device, [SECOND])] == ["revoked"]
    assert device.packets.count() == 1


def test_an_old_token_gains_nothing_by_sharing_a_batch_with_the_new(device):
    send(device, [FIRST])
    (rekeyed := Device.objects.get()).issue_token()
    assert [reply.code for reply in ingest([(rekeyed, SECOND), (device, THIRD)])] == [None, "revoked"]


def test_only_what_was_not_committed_is_asked_for_again(device, monkeypatch):
    def failing(_):
        raise OperationalError("disk full")

    send(device, [FIRST])
    monkeypatch.setattr(store, "_store", failing)
    assert [reply.status for reply in ingest([(make_device(), FIRST), (device, SECOND)])] == ["retry", "stored"]
    assert [reply.status for reply in send(device, [THIRD])] == ["stored"]
