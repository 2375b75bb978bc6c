"""Keeps each stay's `Presence` from live findings, and hands it on when a bed changes patient."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone

from analytics.stages.signals import STEP_SECONDS
from analytics.terms import State
from devices import bulk
from devices.placements import Placement
from monitoring.analysis.findings import Findings
from monitoring.analysis.live_lock import between_passes
from monitoring.models import Coverage, Cursor, Presence, Reading
from monitoring.models.presence import LONG_GAP
from monitoring.queries import Among, compiled_once
from monitoring.staleness import STALE_AFTER
from patients.models import Stay

_FIRST_READING_WITHIN = timedelta(seconds=1.5 * STEP_SECONDS)
_LOOK_BACK = timedelta(hours=1)


def update(findings: Sequence[Findings], now: datetime) -> None:
    """Call in the transaction that stores the findings. It also fills in their `contexts`."""
    shown = [(pk, part) for part in findings if part.run.shown and part.readings and (pk := part.run.stay_id)]
    if not shown:
        return
    # Locked, because a sensor and the one that it replaced may be analysed by different workers.
    presences = {presence.pk: presence for presence in _locked({pk for pk, _ in shown})}
    ended: list[Coverage] = []
    for pk, part in shown:
        ended += _take(presences.get(pk) or presences.setdefault(pk, Presence(stay_id=pk)), part, now)
    bulk.save(list(presences.values()))
    bulk.insert(ended)


@compiled_once
def _locked(stay_ids: Collection[int]) -> QuerySet[Presence]:
    return Presence.objects.filter(Among("pk", stay_ids)).order_by("pk").select_for_update(no_key=True)


def is_occupied(placement: Placement, unsaved: Sequence[Findings], now: datetime) -> bool:
    """Whether a live engine that starts now must take it that somebody is in the bed."""
    if not placement.assignment.primary:
        return False
    presence = Presence.objects.filter(stay=placement.stay).first() or Presence(stay=placement.stay)
    for part in unsaved:
        if part.run.shown and part.run.stay_id == placement.stay.pk:
            list(_take(presence, part, now))
    return bool(presence.in_bed)


def was_occupied(placement: Placement, at: datetime) -> bool:
    """The same for an engine that analyses the past, from what the bed's sensors last read before that time."""
    earlier = Reading.objects.filter(run__stay=placement.stay, run__shown=True, time__range=(at - _LOOK_BACK, at))
    state = earlier.exclude(state=State.UNKNOWN).order_by("-time").values_list("state", flat=True).first()
    return placement.assignment.primary and bool(state) and State(str(state)).in_bed


def hand_over(device_id: int, stay: Stay, since: datetime, *, same_bed: bool) -> None:
    """The primary sensor is under this stay from `since`. If it was already sensing a body then, that is this patient.

    `same_bed` says that the patient changed, and not the sensor.
    """
    others = Presence.objects.filter(device=device_id).exclude(stay=stay).select_related("stay")
    earlier = others.order_by("time", "stay_id").last()
    if earlier is None or not _is_same_body(earlier, stay, since, same_bed=same_bed):
        return
    spans = Coverage.objects.filter(stay=earlier.stay_id, end__gt=since)
    bulk.insert([Coverage(stay=stay, kind=s.kind, start=max(s.start, since), end=s.end) for s in spans])
    earlier.stay, earlier.covered_from = stay, earlier.covered_from and max(earlier.covered_from, since)
    bulk.save([earlier])


def _is_same_body(earlier: Presence, stay: Stay, since: datetime, *, same_bed: bool) -> bool:
    assert earlier.time
    same_patient = earlier.stay.patient_id == stay.patient_id
    if earlier.in_bed is False and earlier.since and earlier.since <= since and not same_patient:
        # That somebody else left the bed says nothing of where this patient is.
        return False
    knows_better = Presence.objects.filter(stay=stay, time__gt=earlier.time)
    if same_patient and since - earlier.time <= LONG_GAP and not knows_better.exists():
        # A move or a discharge was entered by mistake, or the sensor went with the patient.
        return True
    if same_bed:
        # A body outlasts a change of patient that is made at once, as a swap is, even while the sensor is silent.
        return earlier.stay.end == since or earlier.time >= since - STALE_AFTER
    return earlier.time >= since + STALE_AFTER


def replay(seen: Presence, found: Findings) -> None:
    """Add findings of the past to a presence that is never saved."""
    list(_take(seen, found, timezone.now()))


def correct(placement: Placement, seen: Presence) -> None:
    """A placement that was entered late has been analysed from its start, and `seen` is what that found.

    Live analysis began only when it was entered, so it has missed a patient who died, or got up, before then.
    """
    if seen.in_bed is None or placement.stay.end or placement.assignment.end or not placement.assignment.primary:
        return
    # What live analysis has seen since then is newer, and stands.
    agrees = Q(in_bed=seen.in_bed) | Q(since__gt=seen.time) | Q(in_bed=True, measured__gt=seen.time)
    settled = Presence.objects.filter(agrees, stay=placement.stay)
    if settled.exists():
        return
    with between_passes():
        if not settled.exists():
            known = {"in_bed": seen.in_bed, "since": seen.since}
            Presence.objects.update_or_create(stay=placement.stay, defaults=known)
            # An engine is told whether the bed is occupied only as it starts.
            Cursor.objects.filter(device=placement.assignment.device_id).update(setup="")


def expect(stay: Stay, came_from: Stay) -> None:
    if Presence.objects.filter(Q(in_bed=True) | Q(in_bed=None, expected=True), stay=came_from).exists():
        Presence.objects.update_or_create(stay=stay, defaults={"expected": True})


def _take(presence: Presence, part: Findings, now: datetime) -> Iterator[Coverage]:
    times = [reading.time for reading in part.readings]
    events = defaultdict(set)
    for event in part.events:
        # An exit is dated at the movement, and is known only once a reading finds the bed empty.
        for index in range(bisect_left(times, event.start), len(times)):
            if event.end is None or event.end == event.start or times[index] <= event.end:
                events[index].add(event.kind)
    part.contexts.clear()
    for index, reading in enumerate(part.readings):
        # Older ones are the backlog of a sensor that another has replaced.
        if presence.time is None or reading.time > presence.time:
            presence.device_id = part.device_id
            first = part.origin is not None and reading.time - part.origin < _FIRST_READING_WITHIN
            if ended := presence.take(reading.time, reading, events[index], now, restarted=first):
                yield ended
        part.contexts.append(presence.context)
