"""The devices' websocket. It is plain ASGI, since a Channels consumer starts a task for every message."""

import asyncio
import json
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from channels.db import database_sync_to_async

from accounts import secrets
from devices import packets
from devices.ingest.batching import batcher_for
from devices.models import Device

logger = logging.getLogger(__name__)

WINDOW = 64
TOKEN_REVOKED = 4401
_SERVER_ERROR = 1011

_Send = Callable[[dict], Awaitable[None]]
_Replies = asyncio.Queue[asyncio.Future[packets.Reply]]


async def packet_socket(scope: dict, receive: Callable[[], Awaitable[dict]], send: _Send) -> None:
    """Reads ahead of its replies by up to a window. Past that it stops reading, which slows the sender."""
    await receive()
    authorization = dict(scope["headers"]).get(b"authorization", b"").decode("latin-1")
    device = await database_sync_to_async(Device.with_token)(secrets.from_header(authorization))
    await send({"type": "websocket.accept" if device else "websocket.close"})
    if device is None:
        return
    batcher, replies = batcher_for(asyncio.get_running_loop()), _Replies(WINDOW)
    replier = asyncio.create_task(_reply_in_order(replies, send))
    try:
        while (message := await receive())["type"] == "websocket.receive":
            await replies.put(batcher.submit((device, _decoded(message))))
    finally:
        replier.cancel()


def _decoded(message: dict) -> packets.Packet | packets.PacketError:
    data = message.get("bytes")
    try:
        return packets.decode(message.get("text") or "" if data is None else data)
    except packets.PacketError as error:
        return error


async def _reply_in_order(replies: _Replies, send: _Send) -> None:
    # A device that has gone resends whatever it saw no reply to.
    with suppress(OSError, RuntimeError):
        await send({"type": "websocket.close", "code": await _reply_until_closing(replies, send)})
    # The reader may be waiting for room, and must get on to the disconnect.
    while True:
        (await replies.get()).cancel()


async def _reply_until_closing(replies: _Replies, send: _Send) -> int:
    while True:
        pending = await replies.get()
        try:
            reply = await pending
        except Exception:
            logger.exception("Ingest failed")
            return _SERVER_ERROR
        await send({"type": "websocket.send", "text": json.dumps(reply.to_json(time.time()))})
        if reply.code == "revoked":
            return TOKEN_REVOKED
