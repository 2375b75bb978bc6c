"""Each patient's NEWS2 as it stands, and when the next observations are due."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from django.db.models import OuterRef, Subquery
from django.utils import timezone

from patients.models import Patient, Stay
from patients.observations.models import Observation
from patients.observations.news2 import RISKS, Score

# Built once, since building a query costs more than running these.
_SETS = Observation.objects.valid()
_NEWEST_IDS = Patient.objects.values(newest=Subquery(_SETS.filter(patient=OuterRef("pk")).values("pk")[:1]))
_DISCHARGES = Stay.objects.filter(patient=OuterRef("patient"), ending=Stay.Ending.DISCHARGE).order_by("-end")
_WITH_DISCHARGE = _SETS.annotate(discharged=Subquery(_DISCHARGES.values("end")[:1]))
_WITH_RESPONSE = _SETS.filter(due__isnull=False).values_list("pk", "patient", "total")


@dataclass(frozen=True)
class News:
    total: int | None
    risk: str
    advice: str
    time: datetime
    due: datetime | None
    # The points of the signs that an incomplete set has, if they are enough to raise the response.
    at_least: int | None = None
    # The sets that count, from the newest back to the last complete one.
    sets: tuple[Observation, ...] = ()

    @property
    def tone(self) -> str:
        """The alert priority whose colour it takes, if any."""
        return {"high": "high", "medium": "medium", "low-medium": "medium"}.get(self.risk, "")

    @property
    def overdue(self) -> bool:
        return self.due is not None and self.due <= timezone.now()


def news_of(patients: Collection[Patient]) -> dict[int, News]:
    """By patient id, from this admission alone.

    An incomplete set can raise the response and bring the next set forward. Only a complete one can do the reverse.
    """
    by_id = {patient.pk: patient for patient in patients}
    sets = list(_WITH_DISCHARGE.filter(pk__in=_NEWEST_IDS.filter(pk__in=by_id)))
    if earlier := _back_to_complete([each.patient_id for each in sets if each.total is None]):
        sets += _WITH_DISCHARGE.filter(pk__in=earlier - {each.pk for each in sets})
    by_patient = defaultdict(list)
    for each in sorted(sets, key=lambda each: (each.time, each.pk), reverse=True):
        if not each.discharged or each.time >= each.discharged:
            each.patient = by_id[each.patient_id]
            by_patient[each.patient_id].append(each)
    return {pk: _news(newest_first) for pk, newest_first in by_patient.items()}


def _back_to_complete(patient_ids: list[int]) -> set[int]:
    """The ids of each patient's sets that have a response, from the newest back to the last complete one."""
    ids, reached = set(), set()
    for pk, patient_id, total in _WITH_RESPONSE.filter(patient__in=patient_ids) if patient_ids else []:
        if patient_id not in reached:
            ids.add(pk)
            if total is not None:
                reached.add(patient_id)
    return ids


def _news(newest_first: list[Observation]) -> News:
    last_complete = next((n for n, each in enumerate(newest_first) if each.total is not None), len(newest_first))
    counted = newest_first[: last_complete + 1]
    shown, score = max(((each, each.score) for each in counted), key=lambda pair: _gravity(pair[1]))
    due = min((each.due for each in counted if each.due), default=None)
    if not (score and (response := score.response)):
        return News(None, "", "", shown.time, due)
    at_least = score.at_least if shown.total is None else None
    return News(shown.total, response.risk, response.advice, shown.time, due, at_least, tuple(counted))


def _gravity(score: Score | None) -> tuple[int, int]:
    return (RISKS.index(response.risk), score.at_least) if score and (response := score.response) else (0, 0)
