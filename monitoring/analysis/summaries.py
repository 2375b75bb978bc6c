"""Rolls readings up by the minute, and minutes into longer spans, so that a month's chart costs what an hour's does."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby, islice
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import DateTimeField, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce

from analytics.terms import Rhythm, State
from devices import bulk
from devices.times import from_us
from monitoring.models import Reading, Run, Summary
from monitoring.scheduler import for_each

_IN_BED = {state.value for state in State if state.in_bed}
_STEP = timedelta(hours=6)
_RUNS_AT_ONCE = 50
_COUNTS = ("count", "hr_count", "rr_count", "in_bed_count", "rhythm_count", "irregular_count")


class _Part(NamedTuple):
    """A summary's values. Far cheaper to make than a model, and a single reading is one too."""

    run: int
    time: datetime
    hr: float | None
    hr_min: float | None
    hr_max: float | None
    hr_count: int
    rr: float | None
    rr_min: float | None
    rr_max: float | None
    rr_count: int
    weight_kg: float | None
    count: int  # type: ignore[assignment]
    in_bed_count: int
    movement: int
    state: str
    posture: str
    rhythm_count: int
    irregular_count: int


def summarise(run: Run, start: datetime, end: datetime) -> None:
    """Rebuild every summary that holds a moment from `start` to `end`, both included."""
    _summarise([run.pk], start, end)


def catch_up(run: Run) -> None:
    """Summarise what live analysis has added since the last call."""
    _catch_up(Run.objects.filter(pk=run.pk))


def catch_up_live_runs() -> None:
    _catch_up(Run.objects.filter(cursors__isnull=False))


def _catch_up(runs: QuerySet[Run]) -> None:
    """In groups that have come about equally far, since the queries cost more than the sums do."""
    since = Coalesce(OuterRef("summarised_to"), Value(from_us(0)), output_field=DateTimeField())
    new = Reading.objects.filter(run=OuterRef("pk"), time__gt=since).values("time")
    spans = runs.values_list("pk", Subquery(new.order_by("time")[:1]), Subquery(new.order_by("-time")[:1]))
    behind = sorted((start, end, pk) for pk, start, end in spans if start)
    groups = []
    for _, alike in groupby(behind, lambda span: _floor(span[0], Summary.SPANS[1])):
        while group := list(islice(alike, _RUNS_AT_ONCE)):
            groups.append(group)
    for_each(groups, _catch_up_group)


def _catch_up_group(group: list[tuple[datetime, datetime, int]]) -> None:
    starts, ends, run_ids = zip(*group, strict=True)
    try:
        _summarise(run_ids, min(starts), max(ends))
    except Exception:
        if len(group) == 1:
            raise
        # One by one, so that the run at fault does not hold back the others.
        for_each([[span] for span in group], _catch_up_group)
        return
    with transaction.atomic():
        _lock(run_ids)
        Run.objects.bulk_update([Run(pk=pk, summarised_to=end) for _, end, pk in group], ["summarised_to"])


def _summarise(run_ids: Collection[int], start: datetime, end: datetime) -> None:
    while start <= end:
        _rebuild(run_ids, start, min(end, start + _STEP))
        start += _STEP


def _lock(run_ids: Collection[int]) -> list[int]:
    """Always in one order, so that two callers cannot deadlock. Returns those that still exist."""
    runs = Run.objects.filter(pk__in=run_ids).order_by("pk")
    return list(runs.select_for_update(no_key=True).values_list("pk", flat=True))


@transaction.atomic
def _rebuild(run_ids: Collection[int], start: datetime, end: datetime) -> None:
    # Two rebuilds at once could leave the older result standing.
    run_ids = _lock(run_ids)
    _replace(run_ids, Summary.MINUTE, start, end, _readings(run_ids, _covering(start, end, Summary.MINUTE)))
    stored = Summary.objects.filter(run__in=run_ids, span=Summary.MINUTE, **_covering(start, end, max(Summary.SPANS)))
    minutes = [_Part(*values) for values in stored.order_by("run", "time").values_list(*_Part._fields)]
    for span in Summary.SPANS[1:]:
        since, until = _covering(start, end, span).values()
        _replace(run_ids, span, start, end, (part for part in minutes if since <= part.time < until))


def _replace(run_ids: Collection[int], span: int, start: datetime, end: datetime, parts: Iterable[_Part]) -> None:
    groups = groupby(parts, lambda part: (part.run, part.time.timestamp() // span))
    rows = [
        Summary(run_id=run, span=span, time=datetime.fromtimestamp(number * span, UTC), **_merge(list(group)))
        for (run, number), group in groups
    ]
    Summary.objects.filter(run__in=run_ids, span=span, **_covering(start, end, span)).delete()
    bulk.insert(rows)


def _readings(run_ids: Collection[int], span: dict[str, datetime]) -> Iterator[_Part]:
    readings = Reading.objects.filter(run__in=run_ids, **span).order_by("run", "time")
    fields = ("run", "time", "hr", "rr", "weight_kg", "movement", "state", "posture", "rhythm")
    for run, time, hr, rr, kg, movement, state, posture, rhythm in readings.values_list(*fields):
        rates = (hr, hr, hr, hr is not None, rr, rr, rr, rr is not None)
        yield _Part(
            run,
            time,
            *rates,
            kg,
            1,
            state in _IN_BED,
            movement,
            state,
            posture,
            bool(rhythm),
            rhythm == Rhythm.IRREGULAR,
        )


def _merge(parts: list[_Part]) -> dict[str, Any]:
    of: dict[str, Any] = dict(zip(_Part._fields, zip(*parts, strict=True), strict=True))
    merged: dict[str, Any] = {name: sum(of[name]) for name in _COUNTS}
    merged["movement"] = round(_mean(of["movement"], of["count"]) or 0)
    merged["weight_kg"] = _mean(of["weight_kg"], of["in_bed_count"])
    for name in ("state", "posture"):
        merged[name] = _commonest(of[name], of["count"])
    for rate in ("hr", "rr"):
        merged[rate] = _mean(of[rate], of[f"{rate}_count"])
        for name, extreme in ((f"{rate}_min", min), (f"{rate}_max", max)):
            merged[name] = extreme([value for value in of[name] if value is not None], default=None)
    return merged


def _mean(values: Sequence[float | None], weights: Sequence[int]) -> float | None:
    total, whole = 0.0, 0
    for value, weight in zip(values, weights, strict=True):
        if value is not None and weight:
            total, whole = total + value * weight, whole + weight
    return round(total / whole, 2) if whole else None


def _commonest(values: Sequence[str], weights: Sequence[int]) -> str:
    tally = dict.fromkeys(values, 0)
    for value, weight in zip(values, weights, strict=True):
        tally[value] += weight
    tally.pop("", None)
    return max(tally, key=tally.__getitem__, default="")


def _floor(moment: datetime, span: int) -> datetime:
    return datetime.fromtimestamp(moment.timestamp() // span * span, UTC)


def _covering(start: datetime, end: datetime, span: int) -> dict[str, datetime]:
    return {"time__gte": _floor(start, span), "time__lt": _floor(end, span) + timedelta(seconds=span)}
