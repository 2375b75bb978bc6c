"""From PV1-3 to a ward and a bed."""

import re
from typing import NamedTuple, TypeVar

from monitoring.hl7.models import Place
from monitoring.hl7.wire.adt import Location, Subject
from patients.models import Bed, Ward

Row = TypeVar("Row", Ward, Bed)


class Spot(NamedTuple):
    """No ward: Bedsite does not watch it. A ward alone: the bed is not known."""

    ward: Ward | None = None
    bed: Bed | None = None


def spot_of(subject: Subject) -> Spot:
    if subject.chosen_bed and (bed := Bed.objects.select_related("ward").filter(pk=subject.chosen_bed).first()):
        return Spot(bed.ward, bed)
    return find(subject.location)


def find(location: Location) -> Spot:
    if not location.unit:
        return Spot()
    place = _mapping(location)
    if place and place.bed:
        return Spot(place.bed.ward, place.bed)
    ward = place.ward if place else _named(list(Ward.objects.all()), location.unit)
    if not ward:
        return Spot()
    names = {Place.Naming.ROOM.value: location.room, Place.Naming.BOTH.value: f"{location.room} {location.bed}"}
    return Spot(ward, _named(list(ward.beds.all()), names.get(place.naming if place else "", location.bed)))


def _mapping(location: Location) -> Place | None:
    """The most exact that fits. Compared here, as SQLite folds the case of ASCII letters only."""
    said = [part.casefold() for part in (location.bed, location.room, location.facility, location.unit)]
    fitting = [
        (list(map(bool, parts)), pk)
        for pk, *parts in Place.objects.values_list("pk", "bed_code", "room", "facility", "unit")
        if all(part.casefold() in ("", word) for part, word in zip(parts, said, strict=True))
    ]
    return Place.objects.select_related("ward", "bed__ward").get(pk=max(fitting)[1]) if fitting else None


def _named(rows: list[Row], name: str) -> Row | None:
    """The one of this name, or else the only one whose name differs just by case, punctuation or leading zeros."""
    exact = [row for row in rows if row.name == name]
    alike = exact or [row for row in rows if _words(row.name) == _words(name) != []]
    return alike[0] if len(alike) == 1 else None


def _words(name: str) -> list[str]:
    return [word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", name.casefold())]
