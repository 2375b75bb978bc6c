"""Advises a fresh set of observations when the bed's two rates would put the last NEWS2 in a higher band.

Two of seven signs are not a NEWS2, so no total is ever shown for them, and nothing rings.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

from monitoring.models import Summary
from patients.observations.latest import News
from patients.observations.news2 import RISKS, Score

_LASTING = timedelta(minutes=10)
_LOOK_BACK = timedelta(minutes=30)
# A rate stands for this long after it was last measured, as while the patient moves.
_HELD_FOR = timedelta(minutes=5)
_LEAST_MINUTES = 5

_Minute = tuple[datetime, float | None, float | None]


@dataclass(frozen=True)
class Advice:
    hr: int | None
    rr: int | None
    # The place of the band among `RISKS`, and then the points: the greater, the sooner.
    urgency: tuple[int, int]


def advice_for(news: dict[int, News], now: datetime) -> dict[int, Advice]:
    """By patient id, for those who need it."""
    scores = {pk: score for pk, each in news.items() if each.sets and (score := each.sets[-1].score)}
    scores = {pk: score for pk, score in scores.items() if score.total is not None}
    rows = Summary.objects.filter(run__shown=True, span=Summary.MINUTE, time__range=(now - _LOOK_BACK, now))
    rows = rows.filter(run__patient__in=scores).exclude(hr=None, rr=None).order_by("time")
    minutes: dict[int, list[_Minute]] = defaultdict(list)
    for pk, time, hr, rr in rows.values_list("run__patient", "time", "hr", "rr"):
        if time >= news[pk].sets[0].time:
            minutes[pk].append((time, hr, rr))
    found = {pk: _advice(scores[pk], RISKS.index(news[pk].risk), own, now) for pk, own in minutes.items()}
    return {pk: advice for pk, advice in found.items() if advice}


def _advice(score: Score, band: int, minutes: list[_Minute], now: datetime) -> Advice | None:
    measured: dict[str, tuple[datetime, int]] = {}
    raised, advice = [], None
    for time, *rates in minutes:
        measured |= {name: (time, round(rate)) for name, rate in zip(("hr", "rr"), rates, strict=True) if rate}
        held = {name: rate for name, (at, rate) in measured.items() if time - at <= _HELD_FOR}
        fresh = score.with_rates(held.get("hr"), held.get("rr"))
        risk = RISKS.index(fresh.response.risk if fresh.response else "")
        if risk > band:
            raised.append(time)
            advice = Advice(held.get("hr"), held.get("rr"), (risk, fresh.at_least))
        else:
            raised.clear()
    lasting = len(raised) >= _LEAST_MINUTES and now - raised[0] >= _LASTING
    return advice if lasting and now - raised[-1] <= _HELD_FOR else None
