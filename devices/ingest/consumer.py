"""The devices' websocket. It is plain ASGI, since a Channels consumer starts a task for every message."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

import orjson
from channels.db import database_sync_to_async
from django.db import Error as DatabaseFailure

from accounts import secrets
from devices import packets
from devices.ingest.batching import batcher_for
from devices.models import Device

WINDOW = 64
# A backlog of large packets would otherwise hold up every bed that shares its batch.
WINDOW_BYTES = 2**20
TOKEN_REVOKED = 4401
_SERVER_ERROR = 1011

_Send = Callable[[dict], Awaitable[None]]


class _Window:
    """One socket's packets that have been read, and not yet replied to."""

    def __init__(self) -> None:
        self.replies: asyncio.Queue[packets.Reply | None] = asyncio.Queue()
        self._sizes: deque[int] = deque()
        self._shrunk = asyncio.Event()

    async def add(self, size: int) -> None:
        """Returns once there is room for another."""
        self._sizes.append(size)
        while len(self._sizes) >= WINDOW or sum(self._sizes) >= WINDOW_BYTES:
            self._shrunk.clear()
            await self._shrunk.wait()

    async def next_reply(self) -> packets.Reply | None:
        reply = await self.replies.get()
        self._sizes.popleft()
        self._shrunk.set()
        return reply


async def packet_socket(scope: dict, receive: Callable[[], Awaitable[dict]], send: _Send) -> None:
    """Reads ahead of its replies by up to a window. Past that it stops reading, which slows the sender."""
    await receive()
    authorization = dict(scope["headers"]).get(b"authorization", b"").decode("latin-1")
    try:
        device = await database_sync_to_async(Device.with_token)(secrets.from_header(authorization))
    except DatabaseFailure:
        # Every device comes back each second during an outage, which ingest has already logged.
        await send({"type": "websocket.http.response.start", "status": 503, "headers": []})
        await send({"type": "websocket.http.response.body", "body": b""})
        return
    await send({"type": "websocket.accept" if device else "websocket.close"})
    if device is None:
        return
    batcher, window = batcher_for(asyncio.get_running_loop()), _Window()
    replier = asyncio.create_task(_reply_in_order(window, send))
    try:
        while (message := await receive())["type"] == "websocket.receive":
            if (data := message.get("bytes")) is None:
                data = message.get("text") or ""
            batcher.submit((device, _decoded(data)), window.replies.put_nowait)
            await window.add(len(data))
    finally:
        replier.cancel()


def _decoded(data: str | bytes) -> packets.Packet | packets.PacketError:
    try:
        return packets.decode(data)
    except packets.PacketError as error:
        return error


async def _reply_in_order(window: _Window, send: _Send) -> None:
    # A device that has gone resends whatever it saw no reply to.
    with suppress(OSError, RuntimeError):
        await send({"type": "websocket.close", "code": await _reply_until_closing(window, send)})
    # The reader may be waiting for room, and must get on to the disconnect.
    while True:
        await window.next_reply()


async def _reply_until_closing(window: _Window, send: _Send) -> int:
    while reply := await window.next_reply():
        await send({"type": "websocket.send", "text": orjson.dumps(reply.to_json(time.time())).decode()})
        if reply.code == "revoked":
            return TOKEN_REVOKED
    return _SERVER_ERROR
