import asyncio
import json
import logging
from contextlib import suppress
from typing import Any

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer

from accounts.sessions import user_of_socket
from monitoring.push import updates
from monitoring.ward import sync
from monitoring.web import own_wards
from patients.models import Ward

logger = logging.getLogger(__name__)

ACCESS_WITHDRAWN = 4403
_SERVER_ERROR = 1011


class WardConsumer(AsyncWebsocketConsumer):
    """Sends a ward's screen `readings` and `changed` as they happen, and a `sync` at once and every few seconds."""

    _syncs: asyncio.Task | None = None

    async def connect(self) -> None:
        if (ward := await database_sync_to_async(self._ward_if_allowed)()) is None:
            await self.close()
            return
        self.groups = [updates.group_of(ward.pk)]
        await self.accept()
        self._syncs = asyncio.create_task(self._send_syncs(ward.pk))

    async def disconnect(self, code: int) -> None:
        if self._syncs:
            self._syncs.cancel()

    async def dispatch(self, message: dict) -> None:
        # Channels would first tidy connections on its database thread, so that a push queued behind others' syncs.
        if message["type"] != "forward":
            await super().dispatch(message)
        elif self._syncs and not self._syncs.done():
            await self.send(message["text"])

    async def send(self, *args: Any, **kwargs: Any) -> None:
        # The screen may have gone to another page, and word of that is still on its way.
        with suppress(OSError):
            await super().send(*args, **kwargs)

    async def close(self, *args: Any, **kwargs: Any) -> None:
        with suppress(OSError):
            await super().close(*args, **kwargs)

    async def _send_syncs(self, ward_id: int) -> None:
        try:
            while True:
                # Joined again each time, as the in-memory layer lets a membership lapse after a day.
                await self.channel_layer.group_add(self.groups[0], self.channel_name)
                if (joined := await database_sync_to_async(self._join_round)()) is None:
                    await self.close(ACCESS_WITHDRAWN)
                    return
                await self.send(json.dumps(await database_sync_to_async(joined.sync)(ward_id)))
                await asyncio.sleep(sync.seconds_to_next_round())
        except Exception as error:
            # An open socket that says nothing would be worse: closed, the page warns and falls back to polling.
            logger.warning("Closing a ward's socket: %s", type(error).__name__)
            await self.close(_SERVER_ERROR)

    def _join_round(self) -> sync.Round | None:
        return sync.Round.join(ward.pk) if (ward := self._ward_if_allowed()) else None

    def _ward_if_allowed(self) -> Ward | None:
        """From a fresh look at the session, so that signing out or losing the ward ends the stream."""
        wanted = self.scope["url_route"]["kwargs"]["ward"]
        return next((ward for ward in own_wards.of_user(user_of_socket(self.scope)) if ward.uuid == wanted), None)
