"""One connection to an MQTT broker, which can prove how recently a message on it was sent."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

logger = logging.getLogger(__name__)

_SESSION_SECONDS = 7 * 86400
_UNACKNOWLEDGED = 1000
_PROBE_SECONDS = 1
_PROBE_TOPIC = "bedsite/probe"
_LARGEST_IDENTIFIER = 268_435_455


class Connection:
    def __init__(self, url: str, name: str, ca_file: str | None, *, reconnects: bool) -> None:
        """Raises ValueError for a bad address."""
        parts = urlsplit(url)
        if parts.scheme not in {"mqtt", "mqtts"} or not parts.hostname:
            raise ValueError("the broker's address must look like mqtts://USER:PASSWORD@HOST:PORT")
        self._host, self._port = parts.hostname, parts.port or (8883 if parts.scheme == "mqtts" else 1883)
        self._name = name
        # Each with its QoS.
        self.topics: Mapping[str, int] = {}
        # How often it has connected.
        self.count = 0
        self.is_up = self.has_failed = self.is_denied = self.takes_identifiers = False
        # Whatever comes from now on, the broker sent after this.
        self.sent_after = 0.0
        self._lock = threading.Lock()
        self._probe_due = math.inf
        # The packet number of the probe that is out, and when it was sent.
        self._asked: tuple[int | None, float] = (None, 0.0)
        self.client = client = mqtt.Client(
            CallbackAPIVersion.VERSION2, name, protocol=mqtt.MQTTv5, manual_ack=True, reconnect_on_failure=reconnects
        )
        if parts.username:
            client.username_pw_set(unquote(parts.username), unquote(parts.password or ""))
        if parts.scheme == "mqtts":
            client.tls_set(ca_file)
        client.reconnect_delay_set(1, 15)
        client.on_connect, client.on_connect_fail = self._connected, self._unreachable
        client.on_subscribe, client.on_unsubscribe = self._subscribed, self._answered
        client.on_disconnect = self._disconnected

    def open(self, *, clean: bool) -> None:
        session = Properties(PacketTypes.CONNECT)
        if not clean:
            session.SessionExpiryInterval, session.ReceiveMaximum = _SESSION_SECONDS, _UNACKNOWLEDGED
        self.client.connect_async(self._host, self._port, keepalive=20, clean_start=clean, properties=session)
        self.client.loop_start()

    def close(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    def follow(self, topics: Mapping[str, int]) -> None:
        earlier, self.topics = self.topics, topics
        if not self.is_up:
            return
        if gone := earlier.keys() - topics.keys():
            self.client.unsubscribe(list(gone))
        if new := dict(topics.items() - earlier.items()):
            self._subscribe(new)

    def acknowledge(self, count: int, mid: int, qos: int) -> None:
        """After a reconnection the message comes again, and its old number may by then be another's."""
        with self._lock:
            if count == self.count:
                self.client.ack(mid, qos)

    def probe(self) -> None:
        """Moves `sent_after` on, which bounds a message's wait in the socket of a stalled network or process.

        It unsubscribes from a topic never subscribed to, which a broker must answer whatever its access rules.
        """
        self._ask(lambda: self.client.unsubscribe(_PROBE_TOPIC)[1])

    def stamp(self, topics: Mapping[str, int]) -> None:
        """Subscribes again with the time as identifier, which the broker puts on each message as it takes it in."""
        if topics and self.takes_identifiers:
            properties = Properties(PacketTypes.SUBSCRIBE)
            properties.SubscriptionIdentifier = 1 + int(time.time()) % _LARGEST_IDENTIFIER
            self._ask(lambda: self._subscribe(topics, properties))

    def _ask(self, send: Callable[[], int | None]) -> None:
        with self._lock:
            if time.monotonic() >= self._probe_due:
                sent, self._probe_due = time.time(), math.inf
                self._asked = send(), sent

    def _answered(self, client: mqtt.Client, userdata: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        with self._lock:
            if mid == self._asked[0]:
                # The pause lets a broker that was itself stalled pass on its old messages before the next answer.
                self.sent_after, self._probe_due = self._asked[1], time.monotonic() + _PROBE_SECONDS

    def _subscribe(self, topics: Mapping[str, int], properties: Properties | None = None) -> int | None:
        never = SubscribeOptions.RETAIN_DO_NOT_SEND
        wanted = [(topic, SubscribeOptions(qos, retainHandling=never)) for topic, qos in topics.items()]
        return self.client.subscribe(wanted, properties=properties)[1]

    def _connected(self, client: mqtt.Client, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self.has_failed = True
            logger.error("The MQTT broker refused the client %s: %s", self._name, reason)
            return
        self.takes_identifiers = bool(getattr(properties, "SubscriptionIdentifierAvailable", True))
        with self._lock:
            self.count += 1
            self.is_up, self.sent_after, self._asked, self._probe_due = True, time.time(), (None, 0.0), 0
        if topics := self.topics:
            self._subscribe(topics)

    def _unreachable(self, client: mqtt.Client, userdata: Any) -> None:
        self.has_failed = True
        logger.error("%s cannot reach the MQTT broker at %s", self._name, self._host)

    def _disconnected(self, client: mqtt.Client, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        self.is_up, self.has_failed = False, True
        if reason.is_failure:
            logger.error("The MQTT client %s lost its connection: %s", self._name, reason)

    def _subscribed(self, client: mqtt.Client, userdata: Any, mid: int, reasons: list[Any], properties: Any) -> None:
        if refused := [reason for reason in reasons if reason.is_failure]:
            if not (self.is_denied and mid == self._asked[0]):
                logger.error("The MQTT broker refused %s %d subscriptions: %s", self._name, len(refused), refused[0])
            self.is_denied = True
        self._answered(client, userdata, mid, reasons, properties)


def stamp_of(message: mqtt.MQTTMessage) -> float:
    """A time before the broker took in a message on a stamped topic, or 0."""
    if not (identifiers := getattr(message.properties, "SubscriptionIdentifier", None)):
        return 0.0
    now = int(time.time())
    return now - (now + 1 - identifiers[0]) % _LARGEST_IDENTIFIER
