import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from django.db import OperationalError

from devices.ingest import consumer
from devices.packets import Reply, Status


def run(coroutine):
    # Playwright may have a loop running in this thread.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()


async def opened(messages):
    """The socket's task, and a queue of what it sends."""
    incoming, sent = asyncio.Queue(), asyncio.Queue()
    for message in [{"type": "websocket.connect"}, *messages]:
        incoming.put_nowait(message)
    return asyncio.create_task(consumer.packet_socket({"headers": []}, incoming.get, sent.put)), sent


@pytest.fixture
def answers(db, monkeypatch):
    """One for each packet that has been read."""
    answers = []
    batcher = SimpleNamespace(submit=lambda arrival, answer: answers.append(answer))
    monkeypatch.setattr(consumer, "batcher_for", lambda loop: batcher)
    monkeypatch.setattr(consumer.Device, "with_token", lambda token: "device")
    return answers


@pytest.mark.parametrize(("size", "window"), [(100, consumer.WINDOW), (consumer.WINDOW_BYTES // 4, 4)])
def test_a_flood_is_read_only_as_fast_as_it_is_answered(answers, size, window):
    async def flood():
        _, sent = await opened([{"type": "websocket.receive", "bytes": bytes(size)}] * 100)
        await sent.get()
        at_first = len(answers)
        answers[0](Reply("a", 0, Status.STORED))
        await sent.get()
        return at_first, len(answers)

    assert run(flood()) == (window, window + 1)


def test_a_fault_of_the_server_closes_the_socket_with_no_acknowledgement(answers):
    async def fail():
        _, sent = await opened([{"type": "websocket.receive", "text": "{}"}])
        await sent.get()
        answers[0](None)
        return await sent.get()

    assert run(fail()) == {"type": "websocket.close", "code": 1011}


def test_a_database_that_is_down_is_not_taken_for_a_wrong_token(db, monkeypatch):
    def down(token):
        raise OperationalError

    async def connect():
        socket, sent = await opened([])
        await socket
        return await sent.get()

    monkeypatch.setattr(consumer.Device, "with_token", down)
    assert run(connect())["status"] == 503
