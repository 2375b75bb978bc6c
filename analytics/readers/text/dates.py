"""Dates and times of day, as seconds from the first."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from analytics.readers.errors import AmbiguityError
from analytics.readers.source import Context

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_STAMP = re.compile(
    r"[\['\s]*(?P<date>.{6,32}?[T\s_,-]+)??(?P<minute>\d{1,3}(?::\d\d?)?):(?P<second>\d\d?(?:[.,]\d+|:\d{3})?)"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<offset>Z|(?:UTC|GMT)?\s*[-+]\d\d?(?::?\d\d)?|[A-Z]{3,4})?"
    r"(?P<after>\s+\d{4}|\s+\d+[-/.]\d+[-/.]\d+)?[\]'\s]*",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"^\s*(20\d{6})[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)(?!\d)")
_LONGEST = 70


def is_stamp(cell: str) -> bool:
    return (
        (":" in cell or len(cell) >= 14)
        and (match := _match(cell)) is not None
        and (not _date_of(match) or is_date(_date_of(match)))
    )


def is_date(cell: str) -> bool:
    return len(cell) < _LONGEST and bool(_readings(cell))


def has_date(cell: str) -> bool:
    return bool((match := _match(cell)) and _date_of(match))


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) >= _LONGEST:
        return None
    if ":" not in cell[:16]:
        cell = _COMPACT.sub(r"\1 \2:\3:\4", cell)
    if "day" in cell:
        cell = re.sub(r"^\s*\d+ days?,? ", "", cell)  # a duration, which comes round as a time of day does
    return _STAMP.fullmatch(cell.replace("\u202f", " "))


def _date_of(match: re.Match[str]) -> str:
    return (match["date"] or "") + (match["after"] or "")


def _readings(text: str) -> dict[str, date]:
    """The two dates that the text can mean: with the day first, and with the month first."""
    numbers = re.findall(r"[0-9]+", text)
    months = [_MONTHS.index(name) + 1 for word in re.findall(r"[a-z]+", text.lower()) if (name := word[:3]) in _MONTHS]
    orders: dict[str, tuple[str | int, ...]]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if months and len(numbers) == 2:
        day, year = sorted(numbers, key=lambda number: len(number) == 4)
        orders = dict.fromkeys(("dmy", "mdy"), (year, months[0], day))
    elif len(numbers) != 3:
        return {}
    elif len(numbers[0]) == 4:
        orders = dict.fromkeys(("dmy", "mdy"), tuple(numbers))
    else:
        orders = {"dmy": (numbers[2], numbers[1], numbers[0]), "mdy": (numbers[2], numbers[0], numbers[1])}
    found = {}
    for order, (y, m, d) in orders.items():
        try:
            found[order] = date(int(y) + 2000 * (len(str(y)) == 2), int(m), int(d))
        except (ValueError, OverflowError):
            continue
    return {order: day for order, day in found.items() if 1900 <= day.year < 2200}


class Clock:
    """Reads one column's cells in order, following midnight and changes of the clocks."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._zone = ZoneInfo(context.options.zone) if context.options.zone else None
        self._orders = [context.options.date_order] if context.options.date_order else ["dmy", "mdy"]
        self._first: dict[str, datetime] = {}
        self._first_text = ""
        self._key: tuple[str | None, ...] = ()
        # The seconds at which the minute of the last cell began.
        self.minute = 0.0
        self._latest = self._turned = 0.0

    def seconds(self, cell: str) -> float | None:
        if not (match := _match(cell)):
            return None
        day, minute, second, half, offset, after = match.groups()
        if day and ":" not in minute and second.isdecimal():
            # A spreadsheet hides the seconds of a date and time.
            minute, second = f"{minute}:{second}", "0"
        within = float(second.replace(",", ".").replace(":", "."))
        if (key := (day, minute, half, offset, after)) != self._key:
            text = _date_of(match)
            start = self._dated(text, minute, half, offset, within) if text else self._undated(minute, half, within)
            if start is None:
                return None
            self._key, self.minute = key, start
        self._latest = self.minute + within
        return self._latest

    def origin(self) -> datetime | None:
        moments = {self._first[order] for order in self._orders if order in self._first}
        if len(moments) > 1:
            message = f"the date {self._first_text!r} may start with the day or the month"
            self._context.questions.append(AmbiguityError(message, "date_order", self._orders))
        return moments.pop() if len(moments) == 1 else None

    def _undated(self, minute: str, half: str | None, within: float) -> float:
        cycle = 86400 if ":" in minute else 3600
        start = 60.0 * _minutes(minute, half) + self._turned
        step = start + within - self._latest
        # The time of day has wrapped round, or a late row belongs to the cycle before.
        turn = cycle if -1.5 * cycle < step < -cycle / 2 else -cycle if self._key and cycle - 60 < step <= cycle else 0
        self._turned += turn
        return start + turn

    def _dated(self, text: str, minute: str, half: str | None, offset: str | None, within: float) -> float | None:
        days = {order: day for order, day in _readings(text).items() if order in self._orders}
        if not days or _minutes(minute, half) > 1440:
            return None
        if len(days) == 2 and re.search(r"\d\.\d+\.\d", text):
            del days["mdy"]
        zone = _zone_of(offset) or self._zone
        moments = {
            order: datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(minutes=_minutes(minute, half))
            for order, day in days.items()
        }
        if not self._first:
            self._first, self._first_text = moments, text.strip(" T_,-")
        # For the repeated hour of daylight saving, and an ambiguous date, take the one nearest the row before.
        starts = {
            order: min(
                (_instant(moment.replace(fold=fold)) - _instant(self._first[order]) for fold in (0, 1)),
                key=lambda start: abs(start + within - self._latest),
            )
            for order, moment in moments.items()
        }
        start = min(starts.values(), key=lambda start: abs(start - self._latest))
        self._orders = [order for order in starts if starts[order] == start]
        step = start + within - self._latest
        if zone is None and self._key and (abs(step - 3600) < 2 or abs(step + 3600) < 61):
            raise AmbiguityError(f"the times jump by an hour at {text}{minute}, as when the clocks change", "zone")
        return start


def _instant(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _minutes(text: str, half: str | None) -> int:
    hours, _, minutes = text.rpartition(":")
    hour = int(hours or 0)
    return 60 * (hour % 12 + 12 * (half[0] in "pP") if half else hour) + int(minutes)


def _zone_of(offset: str | None) -> tzinfo | None:
    """None for an abbreviation such as CST, which names several zones."""
    if offset and (match := re.search(r"([-+])(\d\d?):?(\d\d)?$", offset)):
        size = timedelta(hours=int(match[2]) % 24, minutes=int(match[3] or 0) % 60)
        return timezone(-size if match[1] == "-" else size)
    return UTC if offset and offset.upper() in {"Z", "UTC", "GMT"} else None
