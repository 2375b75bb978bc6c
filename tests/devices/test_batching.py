import asyncio
from concurrent.futures import ThreadPoolExecutor

from django.db import OperationalError

from devices.ingest import batching, store
from tests.support.streams import simulated_packets


def test_a_packet_is_not_stored_ahead_of_one_that_just_failed(device, transactional_db, monkeypatch):
    monkeypatch.setattr(batching, "_MAX_BATCH", 1)
    failures, real = [OperationalError("disk full")], store._store

    def failing_once(arrivals):
        if failures:
            raise failures.pop()
        return real(arrivals)

    async def send_twice():
        batcher, packets, replies, statuses = batching.Batcher(), simulated_packets(2), asyncio.Queue(), []
        for _ in range(2):
            for packet in packets:
                batcher.submit((device, packet), replies.put_nowait)
            statuses.append([(await replies.get()).status for _ in packets])
        return statuses

    monkeypatch.setattr(store, "_store", failing_once)
    # Playwright may have a loop running in this thread.
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(asyncio.run, send_twice()).result() == [["retry", "retry"], ["stored", "stored"]]
