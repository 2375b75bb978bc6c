"""Subscribes to the routes' topics, over two connections.

The broker keeps one session while the gateway is away, so what comes on it may be of any age, and must carry its own
time. The other starts clean and takes QoS 0, so the broker holds nothing back for it: only it can time a message.
"""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import Full
from typing import Any, Self
from urllib.parse import unquote, urlsplit

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from devices.gateways.inbox import Inbox
from devices.gateways.message import Message
from devices.gateways.models import Route

logger = logging.getLogger(__name__)

_SESSION_SECONDS = 7 * 86400
_UNACKNOWLEDGED = 1000
_PROBE_SECONDS = 1
_PROBE_TOPIC = "bedsite/probe"
_WITH_TIMES = {Route.Protocol.PACKETS, Route.Protocol.BEDDOT, Route.Protocol.SENML}
_WITHOUT_TIMES = {Route.Protocol.ESPHOME, Route.Protocol.SENML}


class Subscriber:
    def __init__(self, url: str, client_id: str, inbox: Inbox, ca_file: str | None = None) -> None:
        """Raises ValueError for a bad address."""
        self._inbox = inbox
        self._lock = threading.Lock()
        self._connections = 0
        self._kept = _Connection(url, client_id, ca_file, 1, self._count_connection)
        self._kept.client.on_message = self._received
        self._live = _LiveConnection(url, f"{client_id}-live", ca_file, inbox)

    def __enter__(self) -> Self:
        properties = Properties(PacketTypes.CONNECT)
        properties.SessionExpiryInterval, properties.ReceiveMaximum = _SESSION_SECONDS, _UNACKNOWLEDGED
        self._live.open(None)
        self._kept.open(properties)
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.close()
        self._kept.close()

    def follow(self, routes: list[Route]) -> None:
        for connection, protocols in ((self._live, _WITHOUT_TIMES), (self._kept, _WITH_TIMES)):
            connection.follow({topic for route in routes if route.protocol in protocols for topic in route.addresses})

    def _count_connection(self) -> None:
        with self._lock:
            self._connections += 1

    def _received(self, client: mqtt.Client, userdata: Any, message: mqtt.MQTTMessage) -> None:
        acknowledge = partial(self._acknowledge, self._connections, message.mid, message.qos)
        if message.topic in self._live.topics and message.topic not in self._kept.topics:
            client.unsubscribe(message.topic)  # The session remembers it from another protocol, or an older gateway.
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

    def _acknowledge(self, connection: int, mid: int, qos: int) -> None:
        """After a reconnection the message comes again, and its old number may by then be another's."""
        with self._lock:
            if connection == self._connections:
                self._kept.client.ack(mid, qos)


class _Connection:
    def __init__(self, url: str, name: str, ca_file: str | None, qos: int, on_connected: Callable[[], None]) -> None:
        parts = urlsplit(url)
        if parts.scheme not in {"mqtt", "mqtts"} or not parts.hostname:
            raise ValueError("the broker's address must look like mqtts://USER:PASSWORD@HOST:PORT")
        self._host, self._port = parts.hostname, parts.port or (8883 if parts.scheme == "mqtts" else 1883)
        self._name, self._qos, self._on_connected = name, qos, on_connected
        self.topics: set[str] = set()
        self.client = client = mqtt.Client(CallbackAPIVersion.VERSION2, name, protocol=mqtt.MQTTv5, manual_ack=True)
        if parts.username:
            client.username_pw_set(unquote(parts.username), unquote(parts.password or ""))
        if parts.scheme == "mqtts":
            client.tls_set(ca_file)
        client.reconnect_delay_set(1, 15)
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_disconnect = self._disconnected
        client.on_connect_fail = lambda *_: logger.error("%s cannot reach the MQTT broker at %s", name, self._host)

    def open(self, session: Properties | None) -> None:
        self.client.connect_async(self._host, self._port, keepalive=20, clean_start=session is None, properties=session)
        self.client.loop_start()

    def close(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    def follow(self, topics: set[str]) -> None:
        earlier, self.topics = self.topics, topics
        if gone := earlier - topics:
            self.client.unsubscribe(list(gone))
        self._subscribe(topics - earlier)

    def _subscribe(self, topics: set[str]) -> None:
        options = SubscribeOptions(self._qos, retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
        if topics:
            self.client.subscribe([(topic, options) for topic in topics])

    def _connected(self, client: mqtt.Client, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            logger.error("The MQTT broker refused the client %s: %s", self._name, reason)
            return
        self._on_connected()
        self._subscribe(self.topics)

    def _disconnected(self, client: mqtt.Client, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            logger.error("The MQTT client %s lost its connection: %s", self._name, reason)

    def _subscribed(self, client: mqtt.Client, userdata: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        if refused := [reason for reason in reasons if reason.is_failure]:
            logger.error("The MQTT broker refused %s %d subscriptions: %s", self._name, len(refused), refused[0])


class _LiveConnection(_Connection):
    """A message can still wait in the socket, while the network or this process is stalled. Probes bound that wait.

    Whatever follows the answer to a probe was sent after the probe was. A probe unsubscribes from a topic that was
    never subscribed to, which a broker must answer whatever its access rules, and which needs no right to publish.
    """

    def __init__(self, url: str, name: str, ca_file: str | None, inbox: Inbox) -> None:
        super().__init__(url, name, ca_file, 0, self._start_probing)
        self._inbox = inbox
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._sent_after = 0.0
        self._probe_due = math.inf
        # The packet number of the probe that is out, and when it was sent.
        self._asked: tuple[int | None, float] = (None, 0.0)
        self.client.on_message, self.client.on_unsubscribe = self._received, self._answered

    def open(self, session: Properties | None) -> None:
        super().open(session)
        threading.Thread(target=self._probe, name="mqtt-probe", daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        super().close()

    def _start_probing(self) -> None:
        with self._lock:
            # Nothing is subscribed to yet, so nothing older can come.
            self._sent_after, self._asked, self._probe_due = time.time(), (None, 0.0), 0

    def _probe(self) -> None:
        while not self._closed.wait(_PROBE_SECONDS / 4):
            with self._lock:
                if time.monotonic() >= self._probe_due:
                    sent, self._probe_due = time.time(), math.inf
                    self._asked = self.client.unsubscribe(_PROBE_TOPIC)[1], sent

    def _answered(self, client: mqtt.Client, userdata: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        with self._lock:
            if mid == self._asked[0]:
                # The pause lets a broker that was itself stalled pass on its old messages before the next answer.
                self._sent_after, self._probe_due = self._asked[1], time.monotonic() + _PROBE_SECONDS

    def _received(self, client: mqtt.Client, userdata: Any, message: mqtt.MQTTMessage) -> None:
        if not message.retain:
            with suppress(Full):
                self._inbox.queue.put_nowait(
                    Message(message.topic, bytes(message.payload), sent_after=self._sent_after)
                )
