"""Subscribes to the routes' topics, over two connections where the broker allows it.

The broker keeps one session while the gateway is away, so what comes on it may be of any age, and must carry its own
time. The other starts clean and takes QoS 0, so the broker holds nothing back for it, and it can time a message.
Without it, stamps on the kept session show which messages are new, though a backlog then holds them up.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from queue import Full
from typing import Any, Self

from paho.mqtt import client as mqtt

from devices.gateways.inbox import Inbox
from devices.gateways.message import Message
from devices.gateways.models import Route
from devices.gateways.mqtt_connection import Connection, stamp_of

logger = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_ANSWER_SECONDS = 15
_WITH_TIMES = {Route.Protocol.PACKETS, Route.Protocol.BEDDOT, Route.Protocol.SENML}
_WITHOUT_TIMES = {Route.Protocol.ESPHOME, Route.Protocol.SENML}


class Subscriber:
    def __init__(self, url: str, client_id: str, inbox: Inbox, ca_file: str | None = None) -> None:
        """Raises ValueError for a bad address."""
        self._inbox = inbox
        self._kept = Connection(url, client_id, ca_file, reconnects=True)
        self._kept.client.on_message = self._received
        self._second = partial(Connection, url, f"{client_id}-live", ca_file, reconnects=False)
        self._timed: dict[str, int] = {}
        self._untimed: dict[str, int] = {}
        self._alone = False
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._time_messages, name="mqtt-live", daemon=True)

    def __enter__(self) -> Self:
        self._kept.open(clean=False)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._thread.join()
        self._kept.close()

    def follow(self, routes: list[Route]) -> None:
        self._timed, self._untimed = (
            {topic: qos for route in routes if route.protocol in protocols for topic in route.addresses}
            for protocols, qos in ((_WITH_TIMES, 1), (_WITHOUT_TIMES, 0))
        )
        self._kept.follow(self._untimed | self._timed if self._alone else self._timed)

    def _time_messages(self) -> None:
        while not self._closed.wait(_TICK_SECONDS):
            if self._alone:
                self._kept.stamp({topic: self._timed.get(topic, 0) for topic in self._untimed})
            elif self._untimed and self._kept.is_up:
                if self._may_connect_twice():
                    self._listen_live()
                self._closed.wait(0 if self._alone else 1)

    def _may_connect_twice(self) -> bool:
        """A broker may give both connections one identity. A clean start would then wipe out the kept session.

        So the second is first tried with the kept one's settings. It acknowledges nothing, and so takes nothing away.
        """
        kept, count = self._kept, self._kept.count

        def is_thrown_off() -> bool:
            return not kept.is_up or kept.count != count

        with closing(self._second()) as trial:
            trial.open(clean=False)
            self._wait_until(lambda: bool(trial.count) or trial.has_failed)
            tried = time.time()
            if not self._wait_until(lambda: is_thrown_off() or kept.sent_after > tried, kept.probe):
                return False
            if trial.count and is_thrown_off():
                self._go_alone("ended the first when a second was made")
            elif not trial.count and not is_thrown_off():
                self._go_alone("refused a second")
            return bool(trial.count) and not self._alone

    def _listen_live(self) -> None:
        with closing(self._second()) as live:
            live.client.on_message = partial(self._received_live, live)
            live.open(clean=True)
            while not (self._closed.wait(_TICK_SECONDS) or live.has_failed or live.is_denied):
                live.follow(self._untimed)
                live.probe()
        if live.is_denied:
            self._go_alone("refused topics to the second")

    def _go_alone(self, why: str) -> None:
        self._alone = True
        logger.warning("The gateway will use one MQTT connection, since the broker %s", why)
        if not self._kept.takes_identifiers:
            logger.error("The MQTT broker has no subscription identifiers either, so values with no time are lost")

    def _wait_until(self, is_so: Callable[[], bool], meanwhile: Callable[[], None] = lambda: None) -> bool:
        deadline = time.monotonic() + _ANSWER_SECONDS
        while not is_so():
            meanwhile()
            if self._closed.wait(_TICK_SECONDS / 10) or time.monotonic() > deadline:
                return False
        return True

    def _received(self, client: mqtt.Client, userdata: Any, message: mqtt.MQTTMessage) -> None:
        acknowledge = partial(self._kept.acknowledge, self._kept.count, message.mid, message.qos)
        if message.topic in self._untimed:
            if self._alone and not message.dup:
                self._put_live(message, stamp_of(message))
            elif not self._alone and message.topic not in self._timed:
                # The session remembers it from another protocol, or an earlier gateway.
                client.unsubscribe(message.topic)
        if message.retain:
            acknowledge()
            return
        waiting = Message(message.topic, bytes(message.payload), queued=True, acknowledge=acknowledge)
        while not self._inbox.stop.is_set():
            try:
                self._inbox.queue.put(waiting, block=bool(message.qos), timeout=1)
            except Full:
                if message.qos:
                    continue
            return

    def _received_live(self, live: Connection, client: mqtt.Client, userdata: Any, message: mqtt.MQTTMessage) -> None:
        self._put_live(message, live.sent_after)

    def _put_live(self, message: mqtt.MQTTMessage, sent_after: float) -> None:
        if not message.retain:
            with suppress(Full):
                self._inbox.queue.put_nowait(Message(message.topic, bytes(message.payload), sent_after=sent_after))
