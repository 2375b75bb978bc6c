"""A wearable's SenML packs over MQTT, each of which comes on both of the gateway's connections."""

import math
from collections import defaultdict, deque

from devices.gateways.adapters import senml
from devices.gateways.message import LIVE_SECONDS, Message

# How far the kept session may lag, and still have its copy of a pack matched with the live one.
_LAG_SECONDS = 600


class Packs:
    """Records with a time are taken from the kept session, and the others from the live connection.

    A kept pack with no live copy was missed. Its records are given with NaN as their time, so that they are reported.
    """

    def __init__(self) -> None:
        self._records: list[senml.Record] = []
        # Copies that wait for the other connection's, by the payload's hash: their arrival, and their records.
        self._live: defaultdict[int, deque[float]] = defaultdict(deque)
        self._kept: defaultdict[int, deque[tuple[float, list[senml.Record]]]] = defaultdict(deque)

    def add(self, message: Message) -> None:
        """Raises PacketError for a pack that breaks the format."""
        records, key = senml.parse(message.payload, math.nan), hash(message.payload)
        untimed = [record for record in records if math.isnan(record.time)]
        if message.queued:
            self._records += [record for record in records if not math.isnan(record.time)]
            if untimed and self._live.get(key):
                self._live[key].popleft()
            elif untimed:
                self._kept[key].append((message.arrived, untimed))
        elif untimed and message.is_live:
            dated = zip(senml.parse(message.payload, message.arrived), records, strict=True)
            self._records += [record for record, as_sent in dated if math.isnan(as_sent.time)]
            if self._kept.get(key):
                self._kept[key].pop()
            else:
                self._live[key].append(message.arrived)

    def take(self, read_to: float) -> list[senml.Record]:
        """`read_to` is a time up to which every message that arrived has been added."""
        for key, kept in list(self._kept.items()):
            while kept and kept[0][0] < read_to - LIVE_SECONDS:
                self._records += kept.popleft()[1]
            if not kept:
                del self._kept[key]
        for key, live in list(self._live.items()):
            while live and live[0] < read_to - _LAG_SECONDS:
                live.popleft()
            if not live:
                del self._live[key]
        records, self._records = self._records, []
        return records
