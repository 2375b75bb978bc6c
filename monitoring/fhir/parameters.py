"""The syntax of FHIR's search parameters. Each parser turns one value into a condition."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from uuid import UUID

from django.db.models import Q, QuerySet
from rest_framework.exceptions import ParseError

from monitoring.fhir import names

NOTHING = Q(pk__in=[])
EVERYTHING = ~NOTHING

_DATE = re.compile(
    r"(?P<prefix>[a-z]{2})?(?P<year>\d{4})(-(?P<month>\d\d)(-(?P<day>\d\d)"
    # A plus that was not escaped in the URL arrives as a space.
    r"(T(?P<minute>\d\d:\d\d)(?P<second>:\d\d(?P<fraction>\.\d+)?)?(?P<zone>Z|[-+ ]\d\d:\d\d)?)?)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Parameter:
    type: str
    condition: Callable[[str], Q]

    def narrow(self, rows: QuerySet, values: list[str]) -> QuerySet:
        """The rows that match any of the values."""
        return rows.filter(Q(NOTHING, *map(self.condition, values), _connector=Q.OR))


@dataclass(frozen=True)
class _Name(Parameter):
    """Compared in Python, because SQLite cannot ignore accents, and PostgreSQL needs an extension for it."""

    fields: tuple[str, ...]
    written: Callable[..., str]

    def narrow(self, rows: QuerySet, values: list[str]) -> QuerySet:
        wanted = {spelling for value in values for spelling in names.spellings(_unescaped(value))}
        named = rows.order_by().values_list("pk", *self.fields)
        return rows.filter(pk__in=[pk for pk, *parts in named if names.matches(self.written(*parts), wanted)])


def alternatives(value: str) -> list[str]:
    """Values joined by commas, of which any may match."""
    return re.findall(r"(?:\\.|[^,])+", value)


def token(value: str) -> tuple[str | None, str]:
    """Its system, if it names one, and its code."""
    if parts := re.fullmatch(r"((?:\\.|[^|\\])*)\|(.*)", value, re.DOTALL):
        return _unescaped(parts[1]), _unescaped(parts[2])
    return None, _unescaped(value)


def is_code(value: str, system: str, code: str) -> bool:
    asked_system, asked_code = token(value)
    return asked_system in {None, system} and (asked_code == code or (not asked_code and bool(asked_system)))


def by_id(field: str) -> Parameter:
    return Parameter("token", lambda value: _uuid(field, value))


def by_reference(field: str, resource: str) -> Parameter:
    def condition(value: str) -> Q:
        *before, key = value.split("/")
        return _uuid(field, key) if before[-1:] in ([], [resource]) else NOTHING

    return Parameter("reference", condition)


def by_code(system: str, conditions: dict[str, Q]) -> Parameter:
    def condition(value: str) -> Q:
        return Q(NOTHING, *(q for code, q in conditions.items() if is_code(value, system, code)), _connector=Q.OR)

    return Parameter("token", condition)


def by_identifier(system: str, condition: Callable[[str], Q]) -> Parameter:
    """`SYSTEM|` asks for all that have an identifier of that system."""

    def of_token(value: str) -> Q:
        asked_system, code = token(value)
        if asked_system not in {None, system}:
            return NOTHING
        return condition(code) if code else EVERYTHING

    return Parameter("token", of_token)


def by_name(*fields: str, written: Callable[..., str] = lambda *parts: " ".join(parts)) -> Parameter:
    """`written` makes the name that is served from the fields' values."""
    return _Name("string", lambda _: NOTHING, fields, written)


def by_moment(field: str, *, whole_days: bool = False) -> Parameter:
    def condition(value: str) -> Q:
        prefix, low, high = _date_range(value)
        first, last = (
            (low.date(), (high - timedelta.resolution).date()) if whole_days else (low, high - timedelta.resolution)
        )
        before, after = Q(**{f"{field}__lt": first}), Q(**{f"{field}__gt": last})
        since, until = Q(**{f"{field}__gte": first}), Q(**{f"{field}__lte": last})
        conditions = {"eq": since & until, "ne": before | after, "ge": since, "le": until}
        return _chosen(prefix, {**conditions, "gt": after, "sa": after, "lt": before, "eb": before})

    return Parameter("date", condition)


def by_period(start: str = "start", end: str = "end") -> Parameter:
    """A condition on a period. One with no end is still open."""

    def condition(value: str) -> Q:
        prefix, low, high = _date_range(value)
        within = Q(**{f"{start}__gte": low, f"{end}__lte": high, f"{end}__isnull": False})
        later, earlier = Q(**{f"{end}__gt": high}) | Q(**{end: None}), Q(**{f"{start}__lt": low})
        # As for moments, `ge` and `le` also take in a period that reaches only part of the way into the range.
        since, until = Q(**{f"{end}__gt": low}) | Q(**{end: None}), Q(**{f"{start}__lt": high})
        apart = {"sa": Q(**{f"{start}__gte": high}), "eb": Q(**{f"{end}__lte": low})}
        return _chosen(
            prefix, {"eq": within, "ne": ~within, "gt": later, "lt": earlier, "ge": since, "le": until, **apart}
        )

    return Parameter("date", condition)


def instant(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def _chosen(prefix: str, conditions: dict[str, Q]) -> Q:
    if prefix not in conditions:
        raise ParseError(f"A date's prefix must be one of {', '.join(conditions)}.")
    return conditions[prefix]


def _date_range(value: str) -> tuple[str, datetime, datetime]:
    """A date stands for all the time that it covers: 2026-03 is the whole of March. With no zone it is in UTC."""
    try:
        if not (parts := _DATE.fullmatch(value)):
            raise ValueError
        year, month = int(parts["year"]), int(parts["month"] or 1)
        clock = f"{parts['minute'] or '00:00'}{parts['second'] or ''}{(parts['zone'] or 'Z').replace(' ', '+')}"
        low = datetime.fromisoformat(f"{year:04}-{month:02}-{parts['day'] or '01'}T{clock}")
        if parts["day"]:
            seconds = 86400 if not parts["minute"] else 60 if not parts["second"] else 1
            high = low + timedelta(seconds=seconds / 10 ** min(6, len(parts["fraction"] or ".") - 1))
        else:
            years, month = divmod(month, 12) if parts["month"] else (1, 0)
            high = low.replace(year=year + years, month=month + 1)
        return parts["prefix"] or "eq", low.astimezone(UTC), high.astimezone(UTC)
    except (ValueError, OverflowError):
        raise ParseError("A date must look like 2026-03-01 or ge2026-03-01T08:00:00Z.") from None


def _uuid(field: str, text: str) -> Q:
    try:
        return Q(**{field: UUID(text)})
    except ValueError:
        return NOTHING


def _unescaped(text: str) -> str:
    return re.sub(r"\\([\\,|$])", r"\1", text)
