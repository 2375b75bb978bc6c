import base64
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from devices.models import StoredPacket
from devices.samples import blocks, compaction
from devices.samples.reading import samples_between
from monitoring.web.waveforms import read_samples
from tests.support.streams import packets_of, send
from tests.support.ward import make_device

SHAPES = arrays.array_shapes(min_dims=2, max_dims=3, max_side=7)
SAMPLES = (
    arrays.arrays(st.sampled_from(["u1", "i2", "u2", "i4"]), SHAPES)
    | arrays.arrays("f4", SHAPES, elements=st.floats(-(2.0**40), 2.0**40, width=32))
    | arrays.arrays("f8", SHAPES, elements=st.floats(-1e15, 1e15))
    | arrays.arrays("i4", SHAPES).map(lambda whole: whole / 1000)
)


@given(SAMPLES, st.integers(1, 4))
def test_a_block_gives_back_exactly_its_packets(samples, size):
    sent = packets_of(samples, 172.1, datetime(2026, 1, 1, tzinfo=UTC), size=size)
    assert [packet.to_json() for packet in blocks.unpack(blocks.pack(sent))] == [packet.to_json() for packet in sent]


def test_a_block_of_version_2_is_still_read():
    block = base64.b64decode(
        "Av03elhaAAAE5ta0RgIAIQEMAAAAj5hBnOAAggBsAQA9iMvqD9R8SzmsxJUWVdcXEvBilAON2BKDrlQAHS4Qj1hDmbxAmAAQkctyenRb"
        "suiD03Gg+1s0CFkRe7D0tbyHy7FaRx93y5ig/tckOZ2XHVGNYKM73azAP38otCM1EnWmpx1QLR1ozcUViTsAwYIHIjuoqhMAAYgBgwEA"
        "ADoY+PKxxGf7AgAAAAAEWVo="
    )
    found = [(packet.start_us, packet.rate_hz, packet.samples.tolist()) for packet in blocks.unpack(block)]
    assert found == [(10**6, 2.0, [[300], [-5]]), (2 * 10**6, 2.01, [[301], [-5]])]


def test_a_block_of_an_unknown_version_is_refused():
    with pytest.raises(ValueError, match="version 9"):
        blocks.unpack(b"\x09")


@pytest.fixture
def start(device):
    """Twenty minutes in which each sample holds its own number. The first half is compacted."""
    start = timezone.now() - timedelta(hours=1)
    send(device, packets_of(np.arange(12_000).reshape(-1, 1), 10, start, size=70))
    device.packets.update(stage=StoredPacket.Stage.LIVE)
    compaction.compact(device, start + timedelta(minutes=12))
    assert device.blocks.exists()
    assert device.packets.exists()
    return start


def numbers(device, start, first, last):
    found = samples_between(device, start + timedelta(seconds=first), start + timedelta(seconds=last))
    return [number for _, _, samples in found for number in samples[:, 0].tolist()]


def test_any_span_is_read_across_blocks_and_packets(device, start):
    assert numbers(device, start, -300 * 86400, 86400) == list(range(12_000))
    assert numbers(device, start, 100.3, 1100.05) == list(range(1003, 11_001))


def test_a_packet_still_to_be_analysed_is_not_compacted(device, start):
    device.packets.update(stage=StoredPacket.Stage.WAITING)
    before = device.packets.count()
    compaction.compact(device, timezone.now())
    assert device.packets.count() == before


@pytest.mark.parametrize(("first", "last"), [(100.3, 1100.5), (15.1, 16.2), (1101.1, 1102)])
def test_erasure_takes_exactly_its_span(device, start, first, last):
    compaction.erase(device, start + timedelta(seconds=first), start + timedelta(seconds=last))
    assert numbers(device, start, 0, 1200) == [*range(round(first * 10)), *range(round(last * 10), 12_000)]


def test_a_large_mat_is_reduced_in_storage_and_its_resends_are_still_known(db):
    mat, start = make_device(kind="mat"), timezone.now() - timedelta(hours=1)
    packets = packets_of(np.random.default_rng(1).integers(0, 999, (36, 100, 100)), 18, start)
    send(mat, packets)
    mat.packets.update(stage=StoredPacket.Stage.LIVE)
    compaction.compact(mat, timezone.now())
    kept = [samples for _, _, samples in samples_between(mat, start, timezone.now())]
    assert [frames.size < packets[0].samples.size / 10 for frames in kept] == [True, True]
    assert [reply.status for reply in send(mat, packets)] == ["duplicate"] * 2


def test_a_rate_that_wobbles_is_stored_and_read_as_one_stream(device):
    start = timezone.now().replace(minute=0, second=0) - timedelta(hours=1)
    steady = packets_of(np.arange(10_000).reshape(-1, 1), 100, start, size=1000)
    sent = [replace(packet, rate_hz=(99, 101)[packet.sequence % 2]) for packet in steady]
    assert all(reply.accepted for reply in send(device, sent))
    StoredPacket.objects.update(stage=StoredPacket.Stage.LIVE)
    compaction.compact(device, timezone.now())
    assert [packet.to_json() for packet in blocks.unpack(bytes(device.blocks.get().data))] == [
        p.to_json() for p in sent
    ]
    assert len(read_samples(device, start, timezone.now())[2]) == 10_000
