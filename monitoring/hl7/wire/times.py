"""HL7's times, which may stop at any precision and may have no zone."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

_TIME = re.compile(r"(\d{12})(?:(\d\d)(\.\d{1,6})?)?([-+]\d{4})?", re.ASCII)
_DATE = re.compile(r"(\d{4})(?:(\d\d)(?:(\d\d)[\d.]*)?)?(?:[-+]\d{4})?", re.ASCII)
_CLOCK_ERROR = timedelta(minutes=5)


class Moment(NamedTuple):
    time: datetime
    # 12:05 may stand for any time before 12:06.
    precision: timedelta = timedelta(0)

    def is_before(self, other: datetime) -> bool:
        return self.time + self.precision <= other


def moment(text: str, zone: tzinfo, now: datetime) -> Moment | None:
    """None unless it is a real time, given at least to the minute. `zone` is for one that names none."""
    if not (found := _TIME.fullmatch(text)):
        return None
    minute, second, fraction, _ = found.groups()
    try:
        parts = [int(minute[:4]), *(int(minute[n : n + 2]) for n in range(4, 12, 2)), int(second or 0)]
        local = datetime(*parts, tzinfo=offset(text) or zone) + timedelta(seconds=float(fraction or 0))  # type: ignore[arg-type, misc]
        first, again = (local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
    except (ValueError, OverflowError):
        return None
    if not 1900 <= first.year < 3000:
        return None
    # When the clocks go back an hour comes twice. An event is of the later one, once that has come.
    time = again if first < again <= now + _CLOCK_ERROR else first
    return Moment(time, timedelta(seconds=1 if second else 60))


def offset(text: str) -> tzinfo | None:
    if not (found := re.search(r"([-+])([01]\d)([0-5]\d)\Z", text, re.ASCII)):
        return None
    return timezone(int(f"{found[1]}1") * timedelta(hours=int(found[2]), minutes=int(found[3])))


def days(text: str) -> tuple[date, date] | None:
    """The first and last day that a date may mean: they differ if it gives only a year or a month."""
    if not (found := _DATE.fullmatch(text)):
        return None
    year, month, day = (int(part or 0) for part in found.groups())
    try:
        first = date(year, month or 1, (month and day) or 1)
        following = date(year + 1, 1, 1) if month in (0, 12) else date(year, month + 1, 1)
    except ValueError:
        return None
    return first, first if month and day else following - timedelta(days=1)


def written(time: datetime) -> str:
    return f"{time:%Y%m%d%H%M%S%z}"
