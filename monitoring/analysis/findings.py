"""From the engine's output to rows, for live streams, late packets and files alike."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.dispatch import Signal

from analytics import results
from devices import bulk
from monitoring.analysis.summaries import summarise
from monitoring.models import Event, Reading, Run
from monitoring.models.presence import Context

# Sent with `findings`, a list of `Findings`, inside the transaction that stores a shard's live analysis. A receiver
# serves many beds at once, several times a second: its number of queries must not grow with them.
analysed_live = Signal()
# Sent with `run`, `start` and `end` when readings of the past were added or removed.
history_changed = Signal()


@dataclass(frozen=True)
class Findings:
    """New rows of one run, in order of time. In live analysis the run comes with its stay, bed and patient."""

    run: Run
    readings: list[Reading]
    events: list[Event]
    # When the engine that found them started.
    origin: datetime | None = None
    # In live analysis only: the device, and for a shown run what the stay's past adds to each reading.
    device_id: int | None = None
    contexts: list[Context] = field(default_factory=list)

    @classmethod
    def of(cls, run: Run, origin: datetime, output: results.Output, device_id: int | None = None) -> "Findings":
        """`origin` is the time that the engine knew as zero."""

        def at(seconds: float) -> datetime:
            return origin + timedelta(seconds=seconds)

        times = [reading.t for reading in output.readings]
        beats = defaultdict(list)
        for t, seconds in output.intervals if times else []:
            index = min(bisect_left(times, t), len(times) - 1)
            beats[index].append((t - times[index], seconds))
        readings = [_row(run, at(found.t), found, beats[index]) for index, found in enumerate(output.readings)]
        # One statement may not write a row twice, so only an event's last form is kept.
        events = [
            Event(run=run, kind=kind, start=at(start), end=None if e.end is None else at(e.end), strength=e.strength)
            for (kind, start), e in {(event.kind, event.start): event for event in output.events}.items()
        ]
        return cls(run, readings, events, origin, device_id)


def save(findings: Sequence[Findings]) -> None:
    """Saving the same findings twice changes nothing."""
    bulk.insert([row for part in findings for row in part.readings], unique=["run", "time"])
    events = [row for part in findings for row in part.events]
    bulk.insert(events, unique=["run", "start", "kind"], update=["end", "strength"])


def finish_history(run: Run, start: datetime, end: datetime) -> None:
    """Call after saving or removing readings anywhere but at the live edge."""
    summarise(run, start, end)
    history_changed.send(Run, run=run, start=start, end=end)


def _row(run: Run, time: datetime, found: results.Reading, beats: list[tuple[float, float]]) -> Reading:
    return Reading(
        run_id=run.pk,
        time=time,
        state=found.state,
        hr=found.hr,
        rr=found.rr,
        hr_reason=found.hr_reason or "",
        rr_reason=found.rr_reason or "",
        hr_confidence=round(100 * found.hr_confidence),
        rr_confidence=round(100 * found.rr_confidence),
        hr_strength=round(100 * found.hr_strength),
        rr_strength=round(100 * found.rr_strength),
        movement=round(100 * found.movement),
        posture=found.posture or "",
        posture_confidence=round(100 * found.posture_confidence),
        rhythm=found.rhythm or "",
        asleep=found.asleep,
        weight_kg=found.weight_kg,
        centre_x=None if found.centre_x is None else round(100 * found.centre_x),
        centre_y=None if found.centre_y is None else round(100 * found.centre_y),
        beats=Reading.pack_beats(beats),
        chest=Reading.pack_chest(found.chest),
    )
