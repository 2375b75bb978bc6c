"""The gateway's main loop: translates messages from any listener, stores them in groups, then acknowledges them."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from queue import Empty, Queue
from typing import TypeVar

from django.db import Error as DatabaseFailure
from django.db import close_old_connections

from devices.gateways.adapters import senml
from devices.gateways.message import Message
from devices.gateways.models import Route
from devices.gateways.translator import Translator
from devices.gateways.values import store_records
from devices.ingest import ingest
from devices.ingest.ledger import Arrival
from devices.models import Device
from devices.packets import PacketError, Status
from devices.sending import pauses

logger = logging.getLogger(__name__)
Result = TypeVar("Result")

_QUEUE_MESSAGES = 20_000
_GROUP_MESSAGES = 1000
_GATHER_SECONDS = 0.2
_ROUTES_SECONDS = 5


class _StoppedError(Exception):
    pass


class Inbox:
    def __init__(self) -> None:
        self.queue: Queue[Message] = Queue(_QUEUE_MESSAGES)
        self.stop = threading.Event()
        self._translators: dict[tuple[bool, str], Translator] = {}
        self._strangers: set[str] = set()

    def run(self, on_routes: Callable[[list[Route]], object]) -> None:
        """Until `stop` is set. What is unacknowledged then, the broker sends again."""
        routes_due = 0.0
        try:
            while not self.stop.wait(0 if self.queue.qsize() > _GROUP_MESSAGES else _GATHER_SECONDS):
                if time.monotonic() >= routes_due:
                    on_routes(self._persistently(self._load_routes))
                    routes_due = time.monotonic() + _ROUTES_SECONDS
                    self._report_silent_cells()
                self._store_group()
        except _StoppedError:
            return
        finally:
            self.stop.set()
            close_old_connections()

    def _waiting(self) -> Iterator[Message]:
        try:
            for _ in range(_GROUP_MESSAGES):
                yield self.queue.get_nowait()
        except Empty:
            return

    def _load_routes(self) -> list[Route]:
        routes = list(Route.objects.filter(device__retired=None).select_related("device"))
        earlier = {_settings(translator.route): translator for translator in self._translators.values()}
        translators: dict[tuple[bool, str], Translator] = {}
        for route in routes:
            translator = earlier.get(_settings(route)) or Translator(route)
            translator.route = route
            translators |= {
                (route.protocol == Route.Protocol.SHAKE, address): translator for address in route.addresses
            }
        self._translators = translators
        return routes

    def _report_silent_cells(self) -> None:
        translators = set(self._translators.values())
        self._ingest([(each.route.device, error) for each in translators if (error := each.complaint())])

    def _store_group(self) -> None:
        taken, messages = time.time(), list(self._waiting())
        arrivals: list[Arrival] = []
        heard: dict[Translator, None] = {}
        for message in messages:
            if translator := self._translators.get((message.by_udp, message.address)):
                heard[translator] = None
                found = self._persistently(partial(translator.translate, message))
                arrivals += [(translator.route.device, packet) for packet in found]
            elif message.address not in self._strangers and len(self._strangers) < 1000:
                self._strangers.add(message.address)
                logger.warning("No device has the topic or address %r, so what it sends is dropped", message.address)
        for translator in heard:
            for segment in translator.gathered():
                arrivals.append((translator.route.device, self._persistently(partial(translator.packet, segment))))
        self._ingest(arrivals)
        # A full group may have left messages in the queue, which are no older than its last.
        self._store_values(messages[-1].arrived if len(messages) == _GROUP_MESSAGES else taken)
        for message in messages:
            message.acknowledge()

    def _store_values(self, read_to: float) -> None:
        """One transaction for each wearable, and not for each message, so that a backlog holds up nobody for long."""
        for translator in set(self._translators.values()):
            records = translator.packs.take(read_to)
            for first in range(0, len(records), senml.MAX_RECORDS):
                self._store_records(translator.route.device, records[first : first + senml.MAX_RECORDS])

    def _store_records(self, device: Device, records: list[senml.Record]) -> None:
        try:
            self._persistently(partial(store_records, device, records))
        except PacketError as error:
            self._ingest([(device, error)])
        except _StoppedError:
            raise
        except Exception:
            # Left unacknowledged, they would come again after every restart and stop every other device's data too.
            logger.exception("Values of device %s could not be stored", device.uuid)

    def _ingest(self, arrivals: list[Arrival]) -> None:
        def attempt() -> None:
            replies = ingest(arrivals)
            if any(reply.code == "revoked" for reply in replies):
                # A device's token was changed since its row was read. Nothing that it sent here depends on that.
                current = {route.device_id: route.device for route in self._load_routes()}
                refused = zip(arrivals, replies, strict=True)
                again = [(current[d.pk], p) for (d, p), reply in refused if reply.code == "revoked" and d.pk in current]
                replies += ingest(again) if again else []
            if any(reply.status == Status.RETRY for reply in replies):
                raise DatabaseFailure

        if arrivals:
            self._persistently(attempt)

    def _persistently(self, work: Callable[[], Result]) -> Result:
        waits = pauses()
        while True:
            try:
                return work()
            except DatabaseFailure:
                logger.error("The gateway cannot use the database, and will try again")
                close_old_connections()
                if self.stop.wait(next(waits)):
                    raise _StoppedError from None


def _settings(route: Route) -> tuple[object, ...]:
    return route.device_id, route.device.kind, route.protocol, route.source, route.rate_hz
