import re
from functools import cache
from zoneinfo import available_timezones

from django.core.exceptions import ValidationError

from monitoring.lists.names import as_typed, place_key
from monitoring.lists.planning import Importer, Outcome, Step, checked
from monitoring.lists.sheets import Column, Layout, Row
from monitoring.manage.wards import WardForm
from monitoring.push import updates
from patients.models import Bed, Ward

WARD_HEADINGS = "ward name, unit, unit name, nursing unit, point of care, department, dept"
BED_HEADINGS = "bed name, bed number, bed no, bed nr, bed num, bed label, bed id, bed space"


class Beds(Importer):
    noun = "beds"
    layout = Layout(
        titles=["beds", "bed", "bedlist", "wardsandbeds"],
        columns=[
            Column("ward", "The ward's name. A new name makes a new ward.", WARD_HEADINGS),
            Column("bed", "As your admissions feed names it.", f"{BED_HEADINGS}, name"),
            Column("time_zone", "Such as Europe/London. A new ward needs it on one of its rows.", "tz, zone"),
        ],
        needed=[["ward"], ["bed"]],
        example=[["Birch", "1", "Europe/London"], ["Birch", "2", ""], ["Cedar", "Side room", "Europe/London"]],
    )

    def prepare(self) -> None:
        self._listed: dict[tuple[str, str], Row] = {}
        self._new_wards: list[Ward] = []
        self._zones: dict[str, str] = {}
        for row in self.rows:
            if zone := _zones().get(_zone_key(row.cells["time_zone"])):
                self._zones.setdefault(place_key(row.cells["ward"]), zone)
        # Where beds are called 2.1 and 2.2, the name 2.0 is meant as it stands.
        self._dotted = {
            place_key(row.cells["ward"]) for row in self.rows if re.fullmatch(r"\d+\.0*[1-9]\d*", row.cells["bed"])
        }

    def step(self, row: Row) -> Step:
        if not row.cells["ward"]:
            raise ValidationError("The ward is missing. Give it on every row, with no merged cells.")
        if not row.cells["bed"]:
            raise ValidationError("The bed is missing.")
        ward, name = self._ward(row), as_typed(row.cells["bed"])
        if place_key(ward.name) in self._dotted:
            name = row.cells["bed"]
        there = self.places.find_bed(ward, name) if ward.pk else None
        first = self._listed.setdefault((ward.name, there.name if there else place_key(name)), row)
        if first is not row:
            raise ValidationError(
                f"Row {first.number} already has bed {first.cells['bed']} of {ward}. Give each bed a name of its own."
            )
        if there:
            return Step(Outcome.UNCHANGED, f"{ward}, bed {there}.")
        bed = Bed(ward=ward, name=name)
        try:
            bed.clean_fields(exclude=["ward", "sort_key"])
        except ValidationError as error:
            raise ValidationError(f"Bed “{name[:40]}”: {' '.join(error.messages)}") from None
        return Step(Outcome.NEW, f"{ward}, bed {bed}.", lambda: _add(bed))

    def notes(self) -> list[str]:
        wards = ", ".join(f"{ward} ({ward.time_zone})" for ward in self._new_wards)
        return [f"New wards: {wards}."] if wards else []

    def _ward(self, row: Row) -> Ward:
        name, given = as_typed(row.cells["ward"]), row.cells["time_zone"]
        zone = _zones().get(_zone_key(given))
        if given and not zone:
            raise ValidationError(f"“{given}” is not a time zone's name, such as Europe/London.")
        ward = self.places.wards.find(name) or self._new_ward(name)
        if zone and zone != ward.time_zone:
            where = "Change it on the ward's page, or correct this row." if ward.pk else "A ward has one time zone."
            raise ValidationError(f"{ward} is in {ward.time_zone}, not {zone}. {where}")
        return ward

    def _new_ward(self, name: str) -> Ward:
        if not (zone := self._zones.get(place_key(name))):
            hint = self.places.suggestion(name)
            raise ValidationError(
                f"“{name}” is a new ward, so it needs a time_zone such as Europe/London. {hint}".strip()
            )
        ward = checked(WardForm({"name": name, "time_zone": zone})).instance
        self.places.wards.add(name, ward)
        self._new_wards.append(ward)
        return ward


def _add(bed: Bed) -> None:
    if not bed.ward.pk:
        bed.ward.save()
    bed.save()
    updates.ward_changed(bed.ward_id)


def _zone_key(name: str) -> str:
    """Signs are kept, since Etc/GMT+1 is not Etc/GMT-1."""
    return name.casefold().replace(" ", "_")


@cache
def _zones() -> dict[str, str]:
    """Without names such as EST and GMT, which people take to follow summer time, though they do not."""
    return {_zone_key(name): name for name in available_timezones() if "/" in name or name == "UTC"}
