"""One device's messages, turned into packets."""

import logging
import secrets
import time
from datetime import timedelta

from django.db import Error as DatabaseFailure

from analytics.terms import Sensor
from devices import packets
from devices.gateways.adapters import beddot, esphome
from devices.gateways.adapters.segment import Segment
from devices.gateways.adapters.shake import Shake
from devices.gateways.message import LIVE_SECONDS, Message
from devices.gateways.models import Route
from devices.gateways.packs import Packs
from devices.ingest.ledger import MAX_AHEAD_SECONDS
from devices.models import Contact
from devices.packets import Packet, PacketError
from devices.samples.reading import packets_between
from devices.times import from_us, to_us

logger = logging.getLogger(__name__)


class Translator:
    def __init__(self, route: Route) -> None:
        self.route = route
        self._cells = esphome.Cells(len(route.addresses), route.rate_hz or 1)
        self._shake = Shake(accelerometer=route.device.kind == Sensor.ACCELEROMETER)
        self.packs = Packs()
        self._boot, self._sequence = secrets.token_hex(8), -1
        newest = Contact.objects.filter(device=route.device).values_list("newest", flat=True).first()
        self._newest_us = to_us(newest) if newest else 0

    def translate(self, message: Message) -> list[Packet | PacketError]:
        """The packets that one message makes by itself."""
        try:
            match self.route.protocol:
                case Route.Protocol.PACKETS:
                    is_json = message.payload.lstrip().startswith(b"{")
                    return [packets.decode(message.payload.decode("latin-1") if is_json else message.payload)]
                case Route.Protocol.BEDDOT:
                    return [self.packet(beddot.parse(message.address, message.payload))]
                case Route.Protocol.ESPHOME if not message.queued:
                    if not message.is_live:
                        raise PacketError("late", f"values may have waited over {LIVE_SECONDS} s on the network")
                    cell = self.route.addresses.index(message.address)
                    self._cells.add(cell, message.arrived, esphome.parse(message.payload))
                case Route.Protocol.SHAKE:
                    self._shake.add(message.payload, message.arrived)
                case Route.Protocol.SENML:
                    self.packs.add(message)
        except PacketError as error:
            return [error]
        except DatabaseFailure:
            raise
        except Exception:
            # Left unacknowledged, it would come again after every restart and stop every other device's data too.
            logger.exception("A message for device %s could not be translated", self.route.device.uuid)
        return []

    def gathered(self) -> list[Segment]:
        """The segments that are built from several messages and are now complete."""
        return [*self._cells.take(), *self._shake.take()]

    def complaint(self) -> PacketError | None:
        if (cell := self._cells.silent_cell(time.time())) is None:
            return None
        return PacketError("malformed", f"no values come on {self.route.addresses[cell]}, so no cell's are stored")

    def packet(self, segment: Segment) -> Packet | PacketError:
        """Give a segment its sequence number. One that was stored before gets its old number, so it is a resend."""
        try:
            packet = Packet(self._boot, self._sequence + 1, *segment)
        except PacketError as error:
            return error
        if packet.start_us + packet.jitter_us < self._newest_us:
            start = from_us(packet.start_us)
            for stored in packets_between(self.route.device, start, start + timedelta(microseconds=1)):
                if stored.start_us == packet.start_us:
                    return Packet(stored.boot, stored.sequence, *segment)
        if packet.start_us / 1e6 > time.time() + MAX_AHEAD_SECONDS:
            return packet  # to be refused, without upsetting the count
        # Numbers are skipped for what was lost, so that the device's page shows the loss.
        lost = round((packet.start_us - self._newest_us) / (packet.end_us - packet.start_us))
        self._sequence += 1 + (max(0, lost) if self._sequence >= 0 else 0)
        self._newest_us = max(self._newest_us, packet.end_us)
        return Packet(self._boot, self._sequence, *segment)
