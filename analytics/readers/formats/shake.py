"""A Raspberry Shake's datagrams, such as {'EHZ', 1580372810.003, 16235, 16274}, singly or saved one to a line."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analytics.readers.channels import choose_channels, one_rate
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.formats.traces import Record, align
from analytics.readers.source import Block, Context, Source
from analytics.readers.text.cells import Faults

_DATAGRAM = re.compile(r"\s*\{'(\w{3})', ?(\d{9,10}(?:\.\d{1,9})?)((?:, ?-?\d{1,10}){1,1000})\}\s*", re.ASCII)


class Datagram(NamedTuple):
    channel: str
    start: float
    counts: list[int]


def parse_datagram(text: str) -> Datagram:
    if not (match := _DATAGRAM.fullmatch(text)):
        raise ReadError("is not a Raspberry Shake datagram")
    return Datagram(match[1], float(match[2]), [int(count) for count in match[3].split(",")[1:]])


def infer_rate(starts_and_counts: Sequence[tuple[float, int]]) -> float | None:
    """From one channel's datagrams. Lost ones only lengthen a step, so the faster rates are the true ones."""
    ordered = sorted(starts_and_counts)
    rates = [count / (later - start) for (start, count), (later, _) in pairwise(ordered) if later > start]
    return (float(f"{np.percentile(rates, 70, method='higher'):.2g}") or None) if rates else None


def looks_like(line: str) -> bool:
    return bool(_DATAGRAM.fullmatch(line))


def read(lines: Iterable[str], context: Context) -> Source:
    traces: defaultdict[str, list[Record]] = defaultdict(list)
    faults = Faults()
    path = context.scratch.file()
    number = 0
    with path.open("wb") as file:
        for number, line in enumerate(lines, 1):
            try:
                channel, start, counts = parse_datagram(line)
            except ReadError as error:
                if line.strip() not in {"", "TERM"}:
                    faults.add(number, str(error))
                continue
            traces[channel].append(Record(start, len(counts), file.tell(), 8 * len(counts)))
            file.write(np.array(counts, dtype=np.int64).tobytes())
    faults.report(number, context)
    names = list(traces)
    chosen = choose_channels(names, context)
    rates = [infer_rate([record[:2] for record in trace]) or context.options.rate_hz or 0 for trace in traces.values()]
    if not (rate := one_rate(names, rates, chosen)):
        raise AmbiguityError("one datagram does not show the sampling rate", "rate_hz")
    zero = min(trace[0].start for trace in traces.values())

    def blocks() -> Iterator[Block]:
        with path.open("rb") as file:

            def load(record: Record) -> np.ndarray:
                file.seek(record.offset)
                return np.frombuffer(file.read(record.size), np.int64)

            moved = [[record._replace(start=record.start - zero) for record in traces[names[i]]] for i in chosen]
            yield from align(moved, rate, load)

    return Source(
        format="Raspberry Shake",
        shape=(len(chosen),),
        channels=tuple(names[i] for i in chosen),
        available=tuple(names),
        blocks=blocks(),
        rate_hz=rate,
        origin=lambda: datetime.fromtimestamp(zero, UTC),
    )
