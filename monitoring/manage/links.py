"""How each device's link and signal are doing, with nothing of the patient above it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Count, Max, Min, OuterRef, Prefetch, QuerySet, Subquery
from django.utils import timezone

from devices.models import Assignment, Contact, Device, StoredPacket
from monitoring.alerts import wearables
from monitoring.models import Reading
from monitoring.push import vitals
from monitoring.staleness import STALE_AFTER

_CLOCK_TOLERANCE_SECONDS = 5
_TOLERABLE_LOSS = 0.02
# Packets are kept one by one for this long at least.
_RECENT = timedelta(minutes=2)
_HEAVY_LOSS, _FEWEST_LOST = 0.05, 3
_QUALITY = ["No reading", "Weak", "Fair", "Good"]


@dataclass(frozen=True)
class Status:
    device: Device
    assignment: Assignment | None
    contact: Contact | None
    # Of the newest reading, from `vitals.signal_bars`. None without a fresh reading.
    bars: int | None
    now: datetime

    @property
    def sending(self) -> bool:
        """By its samples and not its connection: a device whose every packet is refused or late is not working."""
        newest = self.contact and self.contact.newest
        patience = wearables.SILENT_AFTER if self.device.kind == Device.WEARABLE else STALE_AFTER
        return bool(newest and self.now - newest <= patience and not self.device.retired)

    @property
    def refused(self) -> bool:
        last = self.contact and self.contact.last_refused
        return bool(last and self.now - last <= 4 * STALE_AFTER)

    @property
    def fault(self) -> str:
        return self.device.cursor.fault if hasattr(self.device, "cursor") else ""

    @property
    def label(self) -> str:
        if self.device.retired:
            return "Retired"
        if not self.contact:
            return "Never seen"
        if self.sending:
            return "Not analysed" if self.fault else "Sending"
        if self.refused:
            return "Refused"
        return "Behind" if self.now - self.contact.last_seen <= STALE_AFTER else "Silent"

    @property
    def needs_attention(self) -> bool:
        return self.label in {"Refused", "Not analysed"} or bool(self.assignment and not self.sending)

    @property
    def quality(self) -> str:
        return "" if self.bars is None else _QUALITY[self.bars]

    @property
    def loss_percent(self) -> float:
        return 100 * self.contact.loss if self.contact else 0

    @property
    def lossy(self) -> bool:
        return self.loss_percent > 100 * _TOLERABLE_LOSS

    @property
    def clock_wrong(self) -> bool:
        return bool(self.contact and abs(self.contact.clock_offset_seconds) > _CLOCK_TOLERANCE_SECONDS)


def statuses(devices: QuerySet[Device]) -> list[Status]:
    now = timezone.now()
    fresh = Reading.objects.filter(run=OuterRef("cursor__run"), time__gte=now - STALE_AFTER).order_by("-time")
    placed = Prefetch("assignments", Assignment.objects.current().select_related("bed__ward"), to_attr="placed")
    found = devices.select_related("contact", "cursor").prefetch_related(placed)
    rows = list(found.annotate(reading=Subquery(fresh.values("pk")[:1])))
    signals = Reading.objects.filter(pk__in=[device.reading for device in rows if device.reading])
    bars = {pk: vitals.signal_bars(*signal) for pk, *signal in signals.values_list("pk", *vitals.SIGNAL_FIELDS)}
    return [
        Status(device, next(iter(device.placed), None), getattr(device, "contact", None), bars.get(device.reading), now)
        for device in rows
    ]


def by_place(status: Status) -> tuple:
    """In the order of a ward round, with spares last."""
    placed = status.assignment
    return (0, placed.bed.ward.name, placed.bed.sort_key, not placed.primary) if placed else (1,)


def heavy_losses(devices: Collection[Device]) -> dict[int, float]:
    """The share that each device lost of its recent packets, where that is much. Its total would hide a bad day."""
    recent = StoredPacket.objects.filter(device__in=devices, start__gt=timezone.now() - _RECENT)
    boots = recent.values_list("device", "boot").annotate(Count("pk"), Min("sequence"), Max("sequence"))
    sent, lost = Counter[int](), Counter[int]()
    for device, _, count, first, last in boots:
        sent[device] += last - first + 1
        lost[device] += last - first + 1 - count
    return {pk: lost[pk] / sent[pk] for pk in sent if lost[pk] >= max(_FEWEST_LOST, _HEAVY_LOSS * sent[pk])}
