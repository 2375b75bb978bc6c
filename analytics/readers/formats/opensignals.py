"""OpenSignals, the recorder of BITalino and biosignalsplux: its text files, and the header that its HDF5 shares."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from analytics.readers.channels import distinct
from analytics.readers.columns import Roles, choose_among
from analytics.readers.errors import ReadError
from analytics.readers.source import Block, Context, Source
from analytics.readers.text.cells import find_separator
from analytics.readers.text.layout import find_layout
from analytics.readers.text.lines import Lines
from analytics.readers.text.rows import RowParser

Device = Mapping[str, Any]
_NOT_SIGNALS = re.compile(r"nSeq|DI|[IO]\d")


def devices_in(head: Sequence[str]) -> list[Device]:
    """From the line of JSON, in the order of their columns. Empty for any other file."""
    for line in head[:4]:
        if line.startswith(('"#', "#")) and "sampling rate" in line and "{" in line:
            text = line[line.index("{") : line.rfind("}") + 1]
            try:
                devices = list(json.loads(text.replace('""', '"') if line[0] == '"' else text).values())
                if all(device["column"] and float(device["sampling rate"]) for device in devices):
                    return sorted(devices, key=lambda device: device.get("position", 0))
            except (ValueError, TypeError, KeyError, RecursionError):
                continue
    return []


def read(lines: Lines, head: Sequence[str], devices: list[Device], context: Context) -> Source:
    body = ["" if line.startswith(("#", '"#')) else line for line in head]
    layout = find_layout(body, find_separator(body, context), context)
    columns = [(device, str(label)) for device in devices for label in device["column"]]
    if len(columns) != len(layout.names):
        raise ReadError(f"the OpenSignals header names {len(columns)} columns but the rows have {len(layout.names)}")
    signals = [i for i, (_, label) in enumerate(columns) if not _NOT_SIGNALS.fullmatch(label)]
    names = distinct([signal_name(label, _sensor(device, label)) for device, label in columns])
    idle = [i for i in signals if len({row[i] for row in layout.rows}) == 1]
    chosen = choose_among(names, signals, context, idle)
    rate = float(devices[0]["sampling rate"])
    roles = Roles(0 if columns[0][1] == "nSeq" else None, chosen, (len(chosen),))
    return Source(
        format="OpenSignals",
        shape=roles.shape,
        channels=tuple(names[i] for i in chosen),
        available=tuple(names[i] for i in signals),
        blocks=sequenced(_one_recording(RowParser(layout, roles, context).blocks(lines), lines), rate),
        rate_hz=rate,
        origin=lambda: start_of(devices[0]),
    )


def _sensor(device: Device, label: str) -> str:
    """The sensors are listed in the order of their columns, which keep their names when a user changes a label."""
    labels, sensors = device.get("label"), device.get("sensor")
    if not isinstance(sensors, list):
        return ""
    if not isinstance(labels, list) or label not in labels:
        labels = [column for column in device["column"] if not _NOT_SIGNALS.fullmatch(str(column))]
        labels = labels if len(labels) == len(sensors) else []
    return next((str(sensor) for own, sensor in zip(labels, sensors, strict=False) if own == label), "")


def _one_recording(blocks: Iterable[Block], lines: Lines) -> Iterator[Block]:
    yield from blocks
    if (count := sum(text.count("# EndOfHeader") for text in lines.texts())) > 1:
        raise ReadError(f"the file holds {count} OpenSignals recordings joined together; open each by itself")


def signal_name(label: str, sensor: str) -> str:
    return label if sensor.upper() in {"", "RAW", label.upper()} else f"{label} ({sensor})"


def start_of(device: Device) -> datetime | None:
    try:
        year, month, day = map(int, str(device["date"]).split("-"))
        hour, minute, second = map(float, str(device["time"]).split(":"))
        return datetime(year, month, day) + timedelta(hours=hour, minutes=minute, seconds=second)  # noqa: DTZ001
    except (KeyError, ValueError, OverflowError):
        return None


def sequenced(blocks: Iterable[Block], rate_hz: float) -> Iterator[Block]:
    """Turns sequence numbers into seconds, so that samples lost by radio leave a gap. They wrap at a power of two."""
    last, tick, highest = None, -1.0, 15.0
    for numbers, samples in blocks:
        if numbers is None or not len(numbers):
            yield None, samples
            continue
        highest = max(highest, np.nan_to_num(numbers, posinf=0).max())
        steps = np.diff(numbers, prepend=numbers[0] - 1 if last is None else last) % 2 ** int(highest).bit_length()
        is_counting = (steps == 1).mean() > 0.8
        ticks = tick + np.cumsum(np.where(is_counting & (steps >= 1), steps, 1))
        last, tick = numbers[-1], ticks[-1]
        yield ticks / rate_hz, samples
