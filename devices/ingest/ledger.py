"""Whether a well-formed packet may join a device's samples."""

from datetime import datetime, timedelta

import numpy as np
from django.db.models import Max

from analytics.terms import Sensor
from devices.models import Contact, Device, StoredPacket
from devices.packets import Packet, PacketError, Reply, Status
from devices.samples.reading import packets_between
from devices.times import from_us, to_us

MAX_AHEAD_SECONDS = 5
MAX_AGE = timedelta(days=30)
_MAX_AGE_US = MAX_AGE // timedelta(microseconds=1)
_LOOK_AHEAD_US = 120 * 10**6

Arrival = tuple[Device, Packet | PacketError]


def check_kind(device: Device, packet: Packet) -> None:
    if device.kind == Device.WEARABLE:
        raise packet.error("shape", "a wearable sends SenML values, not samples")
    is_mat, is_grid = device.kind == Sensor.MAT, packet.samples.ndim == 3
    if is_mat and not is_grid:
        raise packet.error("shape", "this device is a mat, so each sample must be a grid")
    if is_grid and not is_mat:
        raise packet.error("shape", f"only a mat sends grids, and this device's kind is {device.kind}")


def check_clock(packet: Packet, now_us: int) -> None:
    if (ahead := _seconds_ahead(packet, now_us)) > MAX_AHEAD_SECONDS:
        raise packet.error("future", f"the last sample is dated {ahead:.0f} s ahead of the server's clock")
    if packet.start_us < now_us - _MAX_AGE_US:
        raise packet.error("too_old", f"the packet is dated over {MAX_AGE.days} days ago: is the clock set?")


def _seconds_ahead(packet: Packet, now_us: int) -> float:
    return (packet.end_us - now_us) / 1e6 - 1 / packet.rate_hz


class Ledger:
    """One device's share of a batch. Use it with the device's row locked.

    A packet that follows on from the last needs no query, which is what lets one batch serve hundreds of devices.
    """

    def __init__(self, device: Device, contact: Contact, now: datetime) -> None:
        self.device, self.contact, self.now = device, contact, now
        self._accepted: dict[tuple[str, int], Packet] = {}
        self._nearby: list[Packet] = []
        self._nearby_span = (0, 0)
        contact.last_seen = now

    def enter(self, packet: Packet | PacketError) -> Reply:
        try:
            if isinstance(packet, PacketError):
                raise packet
            check_kind(self.device, packet)
            self._check_clock(packet)
            if self._is_resend(packet):
                return packet.reply(Status.DUPLICATE)
            self._count(packet)
        except PacketError as error:
            self.contact.last_refused, self.contact.refusal_code, self.contact.refusal = (
                self.now,
                error.code,
                str(error),
            )
            return error.reply()
        self._accepted[packet.boot, packet.sequence] = packet
        return packet.reply(Status.STORED)

    def rows(self) -> list[StoredPacket]:
        return [
            StoredPacket(
                device_id=self.device.pk,
                boot=packet.boot,
                sequence=packet.sequence,
                start=from_us(packet.start_us),
                end=from_us(packet.end_us),
                received=self.now,
                data=packet.to_bytes(),
            )
            for packet in self._accepted.values()
        ]

    def _check_clock(self, packet: Packet) -> None:
        try:
            check_clock(packet, to_us(self.now))
        except PacketError:
            self.contact.clock_offset_seconds = _seconds_ahead(packet, to_us(self.now))
            raise

    def _is_resend(self, packet: Packet) -> bool:
        start_us, end_us = packet.start_us + packet.jitter_us, packet.end_us - packet.jitter_us
        if self.contact.newest is None or start_us >= to_us(self.contact.newest):
            return False
        for other in (*self._stored_around(packet), *self._accepted.values()):
            if other.start_us < max(end_us, start_us + 1) and other.end_us > start_us:
                if _same(packet, other):
                    return True
                when = from_us(max(packet.start_us, other.start_us)).isoformat(timespec="milliseconds")
                raise packet.error("overlap", f"this device already has other samples for {when}")
        return False

    def _stored_around(self, packet: Packet) -> list[Packet]:
        """Resends come in runs, so read a little ahead."""
        if not self._nearby_span[0] <= packet.start_us < packet.end_us <= self._nearby_span[1]:
            self._nearby_span = (packet.start_us, packet.start_us + _LOOK_AHEAD_US)
            self._nearby = list(packets_between(self.device, *map(from_us, self._nearby_span)))
        return self._nearby

    def _count(self, packet: Packet) -> None:
        contact = self.contact
        highest = contact.sequence if packet.boot == contact.boot else self._highest_sequence(packet.boot)
        if packet.sequence <= highest:
            same_identity = self.device.packets.filter(boot=packet.boot, sequence=packet.sequence)
            if (packet.boot, packet.sequence) in self._accepted or same_identity.exists():
                raise packet.error("conflict", "another packet has this boot and sequence: choose a new boot id")
            contact.packets_lost = max(0, contact.packets_lost - 1)
        elif highest >= 0:
            contact.packets_lost = min(contact.packets_lost + packet.sequence - highest - 1, 2**62)
        contact.boot, contact.sequence = packet.boot, max(highest, packet.sequence)
        contact.packets_stored += 1
        if contact.newest is None or packet.end_us > to_us(contact.newest):
            contact.newest = from_us(packet.end_us)
            contact.clock_offset_seconds = (contact.newest - self.now).total_seconds()

    def _highest_sequence(self, boot: str) -> int:
        stored = self.device.packets.filter(boot=boot).aggregate(highest=Max("sequence", default=-1))["highest"]
        return max([stored, *(sequence for other, sequence in self._accepted if other == boot)])


def _same(packet: Packet, stored: Packet) -> bool:
    if (packet.boot, packet.sequence, packet.start_us) != (stored.boot, stored.sequence, stored.start_us):
        return False
    # A mat's frames are reduced in storage, after which its identity and time must do.
    reduced = packet.samples.ndim == 3 and packet.samples.shape != stored.samples.shape
    return reduced or np.array_equal(packet.samples, stored.samples)
