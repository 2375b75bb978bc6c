"""Matches the names in a list to wards and beds, though a spreadsheet may have taken them for numbers."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from django.core.exceptions import ValidationError

from patients.models import Bed, Ward

Named = TypeVar("Named")

_WHOLE_NUMBER = re.compile(r"([0-9]+)[.,]0+")
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+", re.IGNORECASE)
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    rf"(19|20)\d\d-\d\d-\d\d([ T][\d:.]+)?|\d\d?([/.])\d\d?\3(19|20)\d\d|\d\d?-{_MONTH}|{_MONTH}-\d\d", re.I
)


def as_typed(cell: str) -> str:
    """A name without a number's ".0". One that a spreadsheet has spoilt is refused."""
    if _ROUNDED.fullmatch(cell) or _DATE.fullmatch(cell):
        raise ValidationError(
            f"“{cell}” looks like a name that the spreadsheet turned into a date or rounded. "
            "Format the column as text, and type it again."
        )
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(cell)) else cell


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def place_key(name: str) -> str:
    """The same for "1", "01" and "1.0", and for "a1" and "A01"."""
    whole = _WHOLE_NUMBER.fullmatch(name)
    return re.sub(r"(?<![0-9.,])0+(?=[0-9])", "", whole[1] if whole else folded(name))


class Index(Generic[Named]):
    """Rows by name. The exact spelling comes first, and another is taken only if it fits one row."""

    def __init__(self, rows: Iterable[tuple[str, Named]], key: Callable[[str], str]) -> None:
        self._key = key
        self._rows: dict[str, dict[str, Named]] = defaultdict(dict)
        for name, row in rows:
            self.add(name, row)

    def add(self, name: str, row: Named) -> None:
        self._rows[self._key(name)][name] = row

    def find(self, name: str) -> Named | None:
        alike = self._rows.get(self._key(name), {})
        if name not in alike and len(alike) > 1:
            raise ValidationError(f"“{name}” could be {' or '.join(f'“{each}”' for each in alike)}. Spell it exactly.")
        return alike.get(name, next(iter(alike.values()), None))


class Places:
    def __init__(self) -> None:
        self._ward_list = list(Ward.objects.all())
        self.wards = Index(((ward.name, ward) for ward in self._ward_list), place_key)
        self._beds: dict[int, Index[Bed]] = defaultdict(lambda: Index([], place_key))
        for bed in Bed.objects.select_related("ward"):
            self._beds[bed.ward_id].add(bed.name, bed)

    def find_bed(self, ward: Ward, name: str) -> Bed | None:
        return self._beds[ward.pk].find(name)

    def ward(self, name: str) -> Ward:
        if ward := self.wards.find(name):
            return ward
        raise ValidationError(f"There is no ward “{name}”. {self.suggestion(name) or 'Import its beds first.'}")

    def bed(self, ward_name: str, name: str) -> Bed:
        ward = self.ward(ward_name)
        if bed := self.find_bed(ward, name):
            return bed
        raise ValidationError(f"{ward} has no bed “{as_typed(name)}”.")

    def suggestion(self, name: str) -> str:
        close = difflib.get_close_matches(name[:100], [ward.name for ward in self._ward_list], n=1, cutoff=0.75)
        return f"Did you mean “{close[0]}”?" if close else ""
