"""Advises a fresh set of observations when the bed's two rates would put the last NEWS2 in a higher band.

Two of seven signs are not a NEWS2, so no total is ever shown for them, and nothing rings.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile

from monitoring.web.recent_rates import Rates
from patients.observations.latest import News
from patients.observations.news2 import RISKS, Score

LOOK_BACK = timedelta(minutes=30)
_LASTING_SECONDS = 600
# A rate stands for this long after it was last measured, as while the patient moves.
_HELD_SECONDS = 300
_LEAST_MINUTES = 5


@dataclass(frozen=True)
class Advice:
    hr: int | None
    rr: int | None
    # The place of the band among `RISKS`, and then the points: the greater, the sooner.
    urgency: tuple[int, int]


def advice_for(news: News, minutes: list[Rates], now: datetime) -> Advice | None:
    """`minutes` are the patient's rates of the last `LOOK_BACK`, oldest first."""
    if not (minutes and news.sets and (score := news.sets[-1].score) and score.total is not None):
        return None
    band, observed = RISKS.index(news.risk), news.sets[0].time.timestamp()
    judged = _newest_first(score, [minute for minute in minutes if minute[0] >= observed])
    raised = list(takewhile(lambda each: each[1].urgency[0] > band, judged))
    if len(raised) < _LEAST_MINUTES:
        return None
    (last, advice), (first, _) = raised[0], raised[-1]
    return advice if now.timestamp() - first >= _LASTING_SECONDS and now.timestamp() - last <= _HELD_SECONDS else None


def _newest_first(score: Score, minutes: list[Rates]) -> Iterator[tuple[float, Advice]]:
    """Each minute's time, and what the rates that stood then would make of the score."""
    for count in range(len(minutes), 0, -1):
        time = minutes[count - 1][0]
        held = [minute for minute in reversed(minutes[:count]) if time - minute[0] <= _HELD_SECONDS]
        hr = next((round(hr) for _, hr, _ in held if hr), None)
        rr = next((round(rr) for _, _, rr in held if rr), None)
        fresh = score.with_rates(hr, rr)
        response = fresh.response
        yield time, Advice(hr, rr, (RISKS.index(response.risk if response else ""), fresh.at_least))
