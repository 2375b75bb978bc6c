"""Analyses a device's past in the background. It fills holes, and never changes a reading that was shown."""

import logging
from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from analytics.engine import Engine
from analytics.results import Output
from devices.models import Device
from devices.placements import Placement, placements_of_devices
from devices.samples.reading import samples_between
from monitoring import claims
from monitoring.analysis import findings, presence
from monitoring.analysis.findings import Findings
from monitoring.analysis.live_lock import give_way
from monitoring.analysis.setups import Setup, stream_rate
from monitoring.models import Backfill, Cursor, Event, Presence, Reading, Run
from monitoring.scheduler import note_progress

logger = logging.getLogger(__name__)

# Lets a run of late packets gather, and a live pass that began before a change of patient finish.
_SETTLE = timedelta(seconds=5)
_CLAIM = timedelta(minutes=2)
_WARM_UP = timedelta(minutes=3)
_SAME_MOMENT = timedelta(seconds=1.5)
_READINGS_PER_SAVE = 400


def request(device_id: int, start: datetime, end: datetime) -> None:
    Backfill.objects.create(device_id=device_id, start=start, end=end, due=timezone.now() + _SETTLE)


def claim_next() -> int | None:
    """The device that has waited longest. One at a time, so that uploads and summaries always find a worker."""
    now = timezone.now()
    first = Backfill.objects.filter(due__lte=now).order_by("due", "pk").first()
    if first is None or Backfill.objects.filter(due__gt=timezone.now() + _SETTLE).exists():
        return None
    # Rival callers have chosen the same row, so its claim decides who gets the device.
    if not claims.take_due(Backfill.objects.filter(pk=first.pk), _CLAIM):
        return None
    _renew_claim(first.device_id)
    return first.device_id


def fill(device: Device) -> None:
    requests = list(device.backfills.order_by("start"))
    live_edge = Cursor.objects.filter(device=device).values_list("position", flat=True).first()
    try:
        for start, end in _merged(requests) if live_edge else []:
            _remove_misplaced(device, start)
            for placement in placements_of_devices([device.pk], start, end)[device.pk]:
                _fill_span(device, placement, max(start, placement.start), min(end, placement.end, live_edge or end))
        Backfill.objects.filter(pk__in=[done.pk for done in requests]).delete()
    finally:
        # What came meanwhile, or failed, goes to the back of the line.
        device.backfills.update(due=timezone.now() + _SETTLE)


def _renew_claim(device_id: int) -> None:
    note_progress()
    Backfill.objects.filter(device=device_id).update(due=timezone.now() + _CLAIM)


def _merged(requests: list[Backfill]) -> list[tuple[datetime, datetime]]:
    spans: list[tuple[datetime, datetime]] = []
    for wanted in requests:
        if spans and wanted.start <= spans[-1][1] + _WARM_UP:
            spans[-1] = (spans[-1][0], max(spans[-1][1], wanted.end))
        else:
            spans.append((wanted.start, wanted.end))
    return spans


def _remove_misplaced(device: Device, since: datetime) -> None:
    """A stay or an assignment that was ended in the past leaves readings under the wrong patient."""
    ended = Run.objects.filter(Q(stay__end__gte=since) | Q(assignment__end__gte=since), assignment__device=device)
    for run in ended.select_related("stay", "assignment"):
        if run.assignment and run.stay:
            end = Placement(run.assignment, run.stay).end
            with transaction.atomic():
                run.events.filter(start__gte=end).delete()
                run.events.filter(Q(end=None) | Q(end__gt=end)).update(end=end)
                misplaced = run.readings.filter(time__gt=end)
                if last := misplaced.order_by("time").last():
                    misplaced.delete()
                    findings.finish_history(run, end, last.time)


def _fill_span(device: Device, placement: Placement, start: datetime, end: datetime) -> None:
    runs, seen = set(), Presence(stay=placement.stay)
    for found in _analyse(device, placement, max(start - _WARM_UP, placement.start), end):
        findings.save([_new_part(found, start)])
        presence.replay(seen, found)
        runs.add(found.run)
        _renew_claim(device.pk)
    for run in runs:
        findings.finish_history(run, start, end)
    if start == placement.start:
        presence.correct(placement, seen)


def _analyse(device: Device, placement: Placement, origin: datetime, end: datetime) -> Iterator[Findings]:
    """In pieces. An event is given once it has ended, or the samples have."""
    setup: Setup | None = None
    engine: Engine | None = None
    output, seconds = Output(), 0.0

    def piece(last: bool) -> Iterator[Findings]:
        nonlocal output
        if setup and (output.readings or output.events):
            found = Findings.of(setup.run(), origin, output)
            for event in found.events if last else []:
                event.end = event.end or origin + timedelta(seconds=seconds)
            output = Output(events=[] if last else [event for event in output.events if event.end is None])
            yield Findings(found.run, found.readings, [event for event in found.events if event.end])

    for packet, times, samples in samples_between(device, origin, end):
        give_way()
        wanted = Setup.of(device, placement, stream_rate(packet, engine), packet.samples.shape[1:], origin)
        if setup is None or wanted.digest != setup.digest:
            yield from piece(last=True)
            setup, engine = wanted, _engine_for(wanted, origin + timedelta(seconds=float(times[0])))
        if engine:
            output.extend(engine.feed(times, samples))
            seconds = float(times[-1])
        if len(output.readings) >= _READINGS_PER_SAVE:
            yield from piece(last=False)
    yield from piece(last=True)


def _engine_for(setup: Setup, start: datetime) -> Engine | None:
    try:
        return Engine(setup.config, occupied=presence.was_occupied(setup.placement, start))
    except ValueError as error:
        logger.warning("Late samples cannot be analysed: %s", error)
        return None


def _new_part(found: Findings, start: datetime) -> Findings:
    """Without the warm-up, and without what any method has already said of the same device and patient."""
    same_source = {"run__assignment": found.run.assignment_id, "run__stay": found.run.stay_id}
    readings = [reading for reading in found.readings if reading.time >= start]
    if readings:
        span = (readings[0].time - _SAME_MOMENT, readings[-1].time + _SAME_MOMENT)
        shown = sorted(Reading.objects.filter(time__range=span, **same_source).values_list("time", flat=True))
        readings = [reading for reading in readings if not _has_near(shown, reading.time)]
    events = [
        event
        for event in found.events
        if event.start >= start
        and not Event.objects.filter(kind=event.kind, start__lte=(event.end or event.start) + _SAME_MOMENT)
        .filter(Q(end=None) | Q(end__gte=event.start - _SAME_MOMENT), **same_source)
        .exists()
    ]
    return Findings(found.run, readings, events)


def _has_near(times: list[datetime], moment: datetime) -> bool:
    index = bisect_left(times, moment - _SAME_MOMENT)
    return index < len(times) and times[index] < moment + _SAME_MOMENT
