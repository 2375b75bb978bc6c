"""What is known of the body in each bed. It is a fact about the stay, so it outlives every engine and sensor."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import models

from analytics.terms import EventKind, Reason, State
from devices.models import Device
from monitoring.staleness import STALE_AFTER
from patients.models import Stay

# After a gap this long the patient may well have left unseen.
LONG_GAP = timedelta(minutes=5)
# A signal with no hole for this long has had the time to give a rate, if it holds one.
STEADY_AFTER = timedelta(seconds=39)
# A bed that never stops moving may be shaken by something other than the patient.
LONGEST_MOVEMENT = timedelta(minutes=30)
# Two spans of coverage this close are one, so that a clock that is a little slow does not make a row for each reading.
_JOIN = timedelta(seconds=5)
_FRESH_START_AFTER = timedelta(seconds=60)


class Coverage(models.Model):
    """A span of the server's time in which a patient was watched, or was proved to be out of bed."""

    class Kind(models.TextChoices):
        WATCHED = "watched"
        OUT_OF_BED = "out_of_bed"
        # Before the upgrade to a release that keeps coverage.
        UNRECORDED = "unrecorded"

    stay = models.ForeignKey(Stay, models.CASCADE, related_name="coverage", db_index=False)
    kind = models.CharField(max_length=10, choices=Kind)
    start = models.DateTimeField()
    end = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["stay", "end"], name="coverage_by_stay")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} from {self.start}"


class Context(NamedTuple):
    """What the stay's past adds to one reading."""

    # An exit was seen, and nobody has been seen in the bed since. None if nobody has ever been seen in it.
    out_of_bed: bool | None
    # Samples were missing for over `LONG_GAP` since the last sign of life.
    after_long_gap: bool


class Presence(models.Model):
    """Live analysis keeps it from the primary sensor's readings. Times are the samples', unless they say otherwise."""

    stay = models.OneToOneField(Stay, models.CASCADE, primary_key=True, related_name="presence")
    # None until a body is seen. Only an exit makes it false.
    in_bed = models.BooleanField(null=True)
    since = models.DateTimeField(null=True)
    # The patient was moved here from a bed that they were not seen to leave.
    expected = models.BooleanField(default=False)

    # Of the newest reading.
    device = models.ForeignKey(Device, models.SET_NULL, null=True, related_name="+")
    time = models.DateTimeField(null=True)
    state = models.CharField(max_length=24, blank=True)
    reason = models.CharField(max_length=24, blank=True)
    # The last hole or restart of the engine, and the last time at which there had been none for `STEADY_AFTER`.
    broken = models.DateTimeField(null=True)
    steady = models.DateTimeField(null=True)
    after_long_gap = models.BooleanField(default=False)

    # The last rate; whether the patient or the samples have been away since; and the first rate after they were.
    measured = models.DateTimeField(null=True)
    away = models.BooleanField(default=True)
    returned = models.DateTimeField(null=True)

    # The newest span of coverage, which becomes a row of its own when the next begins.
    covered_as = models.CharField(max_length=10, choices=Coverage.Kind, blank=True)
    covered_from = models.DateTimeField(null=True)
    covered_until = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return {True: "In bed", False: "Out of bed", None: "Not seen yet"}[self.in_bed]

    def is_covered(self, now: datetime) -> bool:
        return self.covered_until is not None and now <= self.covered_until

    @property
    def context(self) -> Context:
        return Context(None if self.in_bed is None else not self.in_bed, self.after_long_gap)

    def take(
        self, time: datetime, reading: Any, events: Collection[str], now: datetime, *, restarted: bool = False
    ) -> Coverage | None:
        """Take the next reading, and the kinds of event that came with it. Returns a span of coverage that it ended.

        `now` is the server's time: a reading that is analysed late has watched nobody. `restarted` says that it
        is the first of a new engine.
        """
        state, has_rate = State(reading.state), reading.hr is not None or reading.rr is not None
        self._note_gaps(time, reading.rr_reason or reading.hr_reason or "", restarted)
        self.time, self.state = time, state
        if state.in_bed and not self.in_bed:
            self.in_bed, self.since = True, time
        elif state is State.EMPTY and self.in_bed and EventKind.EXIT in events:
            self.in_bed, self.since = False, time
        # Late samples are those that a sensor kept while it was out of reach.
        self.away |= state is State.EMPTY or EventKind.NO_SIGNS_OF_LIFE in events or now - time > STALE_AFTER
        if has_rate:
            self.measured, self.returned, self.away = time, time if self.away else self.returned, False
        if has_rate or state is State.MOVING:
            self.after_long_gap = False
        kind = self._proof(time, state, has_rate)
        return self._cover(kind, now, time + STALE_AFTER) if kind and now < time + STALE_AFTER else None

    def _note_gaps(self, time: datetime, reason: str, restarted: bool) -> None:
        gap = time - self.time if self.time else None
        if gap is None or gap > _FRESH_START_AFTER:
            self.steady = time
        if restarted or gap is None or gap > STALE_AFTER or reason in {Reason.GAP, Reason.STUCK}:
            self.broken = time
        elif self.broken is None or time - self.broken >= STEADY_AFTER:
            self.steady = time
        self.reason = reason
        self.away |= gap is not None and gap > STALE_AFTER
        self.after_long_gap |= gap is not None and gap > LONG_GAP

    def _proof(self, time: datetime, state: State, has_rate: bool) -> str | None:
        if state is State.EMPTY:
            return Coverage.Kind.OUT_OF_BED if self.in_bed is False else None
        still_at = max(filter(None, [self.measured, self.since]), default=time)
        moving = state is State.MOVING and time - still_at <= LONGEST_MOVEMENT
        # A pause is measured too, and rings as one.
        return Coverage.Kind.WATCHED if has_rate or moving or state is State.PAUSE else None

    def _cover(self, kind: str, now: datetime, until: datetime) -> Coverage | None:
        if self.covered_from and self.covered_until and self.covered_as == kind and now <= self.covered_until + _JOIN:
            self.covered_until = max(self.covered_until, until)
            return None
        ended = self.open_span()
        self.covered_as, self.covered_from, self.covered_until = kind, now, until
        if ended:
            ended.end = min(ended.end, now)
        return ended if ended and ended.start < ended.end else None

    def open_span(self) -> Coverage | None:
        if not (self.covered_from and self.covered_until):
            return None
        return Coverage(stay_id=self.pk, kind=self.covered_as, start=self.covered_from, end=self.covered_until)
