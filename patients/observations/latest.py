"""Each patient's NEWS2 as it stands, and when the next observations are due."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime

from django.db.models import OuterRef, Subquery
from django.utils import timezone

from patients.models import Patient, Stay
from patients.observations.models import Observation
from patients.observations.news2 import RISKS

_LONG_AGO = datetime(1900, 1, 1, tzinfo=UTC)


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


def news_of(patient_ids: Collection[int]) -> dict[int, News]:
    """By patient id, from this admission alone.

    An incomplete set can raise the response and bring the next set forward. Only a complete one can do the reverse.
    """
    sets = Observation.objects.valid()
    own = sets.filter(patient=OuterRef("pk"))
    complete = own.filter(total__isnull=False)
    discharges = Stay.objects.filter(patient=OuterRef("pk"), ending=Stay.Ending.DISCHARGE).order_by("-end")
    # Asked once for each patient. As conditions on the sets, they would be asked again for every set.
    marks = Patient.objects.filter(pk__in=patient_ids).values_list(
        "pk",
        Subquery(own.values("pk")[:1]),
        Subquery(own.values("time")[:1]),
        Subquery(complete.values("pk")[:1]),
        Subquery(complete.values("time")[:1]),
        Subquery(discharges.values("end")[:1]),
    )
    newest_ids, since = [], {}
    for pk, newest, newest_time, last_complete, complete_time, discharged in marks:
        if newest and newest_time >= (discharged or _LONG_AGO):
            newest_ids.append(newest)
            if newest != last_complete:
                since[pk] = max(complete_time or _LONG_AGO, discharged or _LONG_AGO)
    earlier = sets.filter(patient__in=since, due__isnull=False)
    ids = [pk for pk, patient, time in earlier.values_list("pk", "patient", "time") if time >= since[patient]]
    by_patient = defaultdict(list)
    for observation in sets.filter(pk__in=newest_ids + ids).select_related("patient"):
        by_patient[observation.patient_id].append(observation)
    return {pk: _news(newest_first) for pk, newest_first in by_patient.items()}


def _news(newest_first: list[Observation]) -> News:
    last_complete = next((n for n, each in enumerate(newest_first) if each.total is not None), len(newest_first))
    counted = newest_first[: last_complete + 1]
    shown = max(counted, key=_gravity)
    score, due = shown.score, min((observation.due for observation in counted if observation.due), default=None)
    if not (score and score.response):
        return News(None, "", "", shown.time, due)
    at_least = score.at_least if shown.total is None else None
    return News(shown.total, score.response.risk, score.response.advice, shown.time, due, at_least, tuple(counted))


def _gravity(observation: Observation) -> tuple[int, int]:
    score = observation.score
    return (RISKS.index(score.response.risk), score.at_least) if score and score.response else (0, 0)
