"""Runs a FHIR search, and builds its Bundle."""

import re
from urllib.parse import urlencode

from django.db.models import QuerySet
from rest_framework.exceptions import ParseError

from accounts.models import User
from monitoring.fhir import paging
from monitoring.fhir.catalogue import TYPES, Source
from monitoring.fhir.parameters import alternatives
from monitoring.fhir.resources import Json

DEFAULT_COUNT, MAX_COUNT = 100, 1000
_MAX_VALUES = 100
_BED_COMMA = re.compile(r"(?<!\\),(?= bed )", re.IGNORECASE)
_CONTROLS = {"_count", "_sort", "_page", "_summary", "_total"}
# These parameters can be ignored, because they do not change which resources match.
_HARMLESS = {"_format", "_pretty", "_elements", "_totalMethod"}


class Search:
    """An unknown parameter is refused unless the client asks otherwise: a mistyped `patient` would match everyone."""

    def __init__(self, name: str, query: list[tuple[str, str]], *, lenient: bool = False) -> None:
        self._name, self._type = name, TYPES[name]
        known = self._type.parameters.keys() | _CONTROLS
        query = [(key.removesuffix(":Patient"), value) for key, value in query if value]
        if not lenient and (unknown := [key for key, _ in query if key not in known | _HARMLESS]):
            raise ParseError(f"{name} has no parameter {unknown[0][:50]!r}. It has {', '.join(sorted(known))}.")
        self._query = [(key, value) for key, value in query if key in known]
        if any("\0" in value or len(value) > 4000 for _, value in self._query):
            raise ParseError("A value is too long, or holds a null character.")
        if sum(len(alternatives(value)) for _, value in self._query) > _MAX_VALUES:
            raise ParseError(f"A search may hold at most {_MAX_VALUES} values.")
        if name == "Location":
            # Read as "or", the comma in a bed's own name would find every bed of its ward.
            self._query = [
                (key, _BED_COMMA.sub(r"\\,", value) if key == "name" else value) for key, value in self._query
            ]
        self._controls = {key: value for key, value in self._query if key in _CONTROLS}

    def bundle(self, user: User, base: str) -> Json:
        sources = [self._matching(source, user) for source in self._type.sources]
        cut = paging.by_time if self._name == "Observation" else paging.by_offset
        size, order, at = self._size(), self._order(), self._controls.get("_page", "")
        page = cut(sources, order, size, at) if size else paging.Page([], None, None)
        links = {"self": at, "first": "", "previous": page.previous, "next": page.next}
        bundle: Json = {"resourceType": "Bundle", "type": "searchset"}
        if self._controls.get("_total") != "none":
            bundle["total"] = sum(source.count() for source in sources)
        bundle["link"] = [
            {"relation": name, "url": self._url(base, to)} for name, to in links.items() if to is not None
        ]
        if found := [self._type.sources[index].resource(row) for index, row in page.rows]:
            bundle["entry"] = [
                {"fullUrl": f"{base}{self._name}/{resource['id']}", "resource": resource, "search": {"mode": "match"}}
                for resource in found
            ]
        return bundle

    def _matching(self, source: Source, user: User) -> QuerySet:
        rows = source.rows(user)
        asked = ((key, each) for key, value in self._query for each in alternatives(value))
        if source.asked_for and not any(source.asked_for(*pair) for pair in asked):
            return rows.none()
        for key, value in self._query:
            if parameter := source.parameters.get(key):
                rows = parameter.narrow(rows, alternatives(value))
            elif key not in _CONTROLS:
                rows = rows.none()
        return rows

    def _size(self) -> int:
        asked = self._controls.get("_count", str(DEFAULT_COUNT))
        if not (asked.isascii() and asked.isdecimal()):
            raise ParseError("`_count` must be a whole number, 0 or more.")
        return 0 if self._controls.get("_summary") == "count" else min(int(asked), MAX_COUNT)

    def _order(self) -> list[str]:
        sorts, asked = self._type.sorts, alternatives(self._controls.get("_sort", ""))
        if any(key.removeprefix("-") not in sorts for key in asked):
            raise ParseError(f"{self._name} can be sorted by {', '.join(sorts) or 'nothing'}.")
        return ["-" * key.startswith("-") + sorts[key.removeprefix("-")] for key in asked]

    def _url(self, base: str, page: str) -> str:
        query = [pair for pair in self._query if pair[0] != "_page"] + ([("_page", page)] if page else [])
        return f"{base}{self._name}?{urlencode(query)}".removesuffix("?")


def read(name: str, key: str, user: User) -> Json | None:
    for source in TYPES[name].sources:
        if row := source.rows(user).filter(source.parameters["_id"].condition(key)).first():
            return source.resource(row)
    return None
