"""LabChart's text export. Each start of sampling opens a block with a header of its own, and leaves a gap."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from analytics.readers import limits
from analytics.readers.channels import distinct, find
from analytics.readers.columns import Roles, choose_among
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.sample_clock import UNIT_SECONDS, origin_of, simplest_rate
from analytics.readers.source import Block, Context, Source
from analytics.readers.text.cells import commonest, is_value, quoted, split
from analytics.readers.text.layout import Layout
from analytics.readers.text.lines import Lines
from analytics.readers.text.numbers import parse_number
from analytics.readers.text.rows import RowParser

_HEADER_LINE = re.compile(r'^"?([A-Z][A-Za-z]+)="?([\t,;])?(.*)$', re.MULTILINE)
_ROWS_JUDGED = 50
_MOST_BLOCKS = 10_000


@dataclass
class _Section:
    """A block of the file."""

    header: dict[str, list[str]] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)

    @property
    def rate_hz(self) -> float:
        text = " ".join(self.header.get("Interval", []))
        match = re.fullmatch(r"(\S+?) ?(s|ms|[uµμ]s|min)?", text)
        interval = match and parse_number(match[1].replace(",", "."), "point")
        if not match or not interval or not 1e-9 < interval < 1e9:
            raise ReadError(f"LabChart's sampling interval, {quoted(text)}, cannot be read")
        return simplest_rate(1 / (interval * UNIT_SECONDS.get(match[2] or "s", 1e-6)), 0)

    @property
    def start(self) -> datetime | None:
        """The day is from a spreadsheet's count, since the written date's order is the computer's."""
        serial, *written = self.header.get("ExcelDateTime") or [""]
        days = parse_number(serial.replace(",", "."), "point") or 0
        if not (origin := origin_of(days, "days")):
            return None
        seconds = days * 86400
        if time := re.search(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)", " ".join(written)):
            # The count may be rounded.
            exact = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3].replace(",", "."))
            shift = (exact - seconds + 43200) % 86400 - 43200
            seconds += shift if abs(shift) < 10 and re.search("[.,]", time[3]) else 0
        return origin + timedelta(milliseconds=round(seconds * 1000))

    @property
    def width(self) -> int:
        return commonest([len(row) for row in self.rows])

    @property
    def titles(self) -> list[str]:
        titles = self.header.get("ChannelTitle") or [""] * max(1, self.width - 1)
        return distinct([title or f"channel {number}" for number, title in enumerate(titles, 1)])

    @property
    def has_seconds(self) -> bool:
        """Whether the first column holds seconds. An export may have no times, or times of day."""
        return self.width > len(self.titles) and parse_number(self.rows[0][0], "point") is not None


def looks_like(head: Sequence[str]) -> bool:
    keys = {match[1] for line in head[:12] if (match := _HEADER_LINE.match(line))}
    return "Interval" in keys and bool(keys & {"ChannelTitle", "ExcelDateTime", "Range"})


def read(lines: Lines, head: Sequence[str], context: Context) -> Source:
    separator = next((match[2] for line in head if (match := _HEADER_LINE.match(line)) and match[2]), "\t")
    sections = _survey(lines, separator)
    if not sections:
        raise ReadError("there are no samples in the file")
    numbers = [f"block {number}" for number in range(1, len(sections) + 1)]
    wanted = dict(enumerate(sections))
    if context.options.part and len(sections) > 1:
        wanted = {(place := find(context.options.part, numbers, "part")): sections[place]}
    first = next(iter(wanted.values()))
    if len({(section.rate_hz, tuple(section.titles)) for section in wanted.values()}) > 1:
        raise AmbiguityError(f"the {len(sections)} blocks differ in their rates or channels", "part", numbers)
    if (offsets := _offsets(list(wanted.values()))) is None:
        raise AmbiguityError(f"the file does not say when each of its {len(sections)} blocks starts", "part", numbers)
    names, skipped = first.titles, max(0, first.width - len(first.titles))
    columns = ["time"] * skipped + names
    chosen = choose_among(columns, list(range(skipped, len(columns))), context)
    roles = Roles(0 if first.has_seconds else None, chosen, (len(chosen),))
    mark = "comma" if any("," in cell for row in first.rows for cell in row) else "point"
    layout = Layout(separator, 0, columns, first.rows, [], {}, [mark] * len(columns), [])
    placed = dict(zip(wanted, offsets, strict=True))
    return Source(
        format="LabChart",
        shape=roles.shape,
        channels=tuple(columns[i] for i in chosen),
        available=tuple(names),
        blocks=_blocks(lines, RowParser(layout, roles, context), separator, placed, first.rate_hz),
        rate_hz=first.rate_hz,
        origin=lambda: first.start,
    )


def _parts(lines: Lines, separator: str) -> Iterator[tuple[int, dict[str, list[str]], int, str]]:
    """Runs of rows, each with its block's index and header, and the number of its first line."""
    index, header, is_filled, number = 0, dict[str, list[str]](), False, 1
    for text in lines.texts():
        at = 0
        for match in [*(_HEADER_LINE.finditer(text) if "=" in text else ()), None]:
            if (rows := text[at : max(at, match.start() - 1) if match else None]).strip(f"\n {separator}"):
                yield index, header, number + text.count("\n", 0, at), rows
                is_filled = True
            if match:
                if is_filled or match[1] in header:
                    index, header, is_filled = index + is_filled, {}, False
                header[match[1]], at = split(match[3], separator), match.end() + 1
        number += text.count("\n") + 1


def _survey(lines: Lines, separator: str) -> list[_Section]:
    sections: list[_Section] = []
    for index, header, number, text in _parts(lines, separator):
        if index == len(sections):
            # A comment follows the values of its row.
            rows = [split(line.partition("#")[0], separator) for line in text.split("\n", _ROWS_JUDGED)[:_ROWS_JUDGED]]
            sections.append(_Section(header, [row for row in rows if any(map(is_value, row))]))
            if not sections[-1].rows:
                raise ReadError(f"line {number} holds no samples: {quoted(text.strip())}")
            if len(sections) > _MOST_BLOCKS:
                raise ReadError(f"the file is over the limit of {_MOST_BLOCKS:,} blocks")
    return sections


def _offsets(sections: list[_Section]) -> list[float] | None:
    """The seconds from the first block's start to each one's first row. None if they are not known."""
    firsts = [_first_seconds(section) for section in sections]
    own = [section.header.get("TimeFormat", ["StartOfBlock"]) == ["StartOfBlock"] for section in sections]
    starts = [section.start for section in sections]
    if (zero := starts[0]) and all(starts):
        # An export of a selection starts within its block.
        offsets = [
            ((start or zero) - zero).total_seconds() + o * f for start, o, f in zip(starts, own, firsts, strict=True)
        ]
    elif len(sections) == 1 or ("TimeFormat" not in sections[0].header or not any(own)):
        offsets = firsts
    else:
        return None
    limits.check_span(offsets[-1] - offsets[0])
    return offsets if (np.diff(offsets) > 0).all() else None


def _first_seconds(section: _Section) -> float:
    return (section.has_seconds and parse_number(section.rows[0][0].replace(",", "."), "point")) or 0.0


def _blocks(
    lines: Lines, parser: RowParser, separator: str, offsets: dict[int, float], rate_hz: float
) -> Iterator[Block]:
    current, tick, zero, last = -1, -1.0, None, -np.inf
    for index, _, number, text in _parts(lines, separator):
        if index not in offsets:
            continue
        if index != current:
            current, tick, zero = index, -1.0, None
        if (block := parser.block(text, number, unfinished=lines.unfinished)) is None:
            continue
        seconds, samples = block
        ticks = tick + 1 + np.arange(len(samples))
        if seconds is not None:
            # The file's own times show rows that were deleted, unless they are rounded too far to tell rows apart.
            zero = seconds[0] if zero is None else zero
            stated = np.round((seconds - zero) * rate_hz)
            ticks = stated if (np.diff(stated, prepend=tick) > 0).all() else ticks
        if offsets[index] + ticks[0] / rate_hz <= last:
            numbers = [f"block {index + 1}" for index in offsets]
            raise AmbiguityError(f"block {index + 1} starts before the one above it ends", "part", numbers)
        tick, last = ticks[-1], offsets[index] + ticks[-1] / rate_hz
        yield offsets[index] + ticks / rate_hz, samples
    parser.finish()
