"""What the server puts on a tile. The rates and the state are left to the browser, which can tell when they are old."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from devices.models import Assignment
from monitoring.alerts.advice import LOOK_BACK
from monitoring.alerts.board import Board, Tile
from monitoring.alerts.models import Alert
from monitoring.models import Summary
from monitoring.queries import compiled_once
from monitoring.ward import sparklines
from patients.models import Bed, Stay, Ward

# After this, the way to undo a discharge is on the patient's page alone.
_UNDO_SHOWN = timedelta(hours=1)


@dataclass(frozen=True)
class BedTile:
    bed: Bed
    stay: Stay | None
    care: Tile | None
    has_sensor: bool
    # On a free bed: the stay whose discharge can still be undone.
    discharged: Stay | None
    now: datetime

    @property
    def trends(self) -> dict[str, str]:
        """SVG paths, by "hr" and "rr"."""
        return sparklines.paths(self.care.minutes if self.care else [], Summary.MINUTE, self.now - LOOK_BACK, self.now)

    @property
    def alert(self) -> Alert | None:
        """The one that a tap would acknowledge, or else the most urgent."""
        return self.care.alerts[0] if self.care and self.care.alerts else None

    @property
    def tone(self) -> str:
        """Of the gravest alert, even if a lesser one is the one still ringing."""
        return max(self.care.alerts, key=lambda alert: alert.rank).priority if self.care and self.care.alerts else ""


def tiles_of(ward: Ward, board: Board) -> list[BedTile]:
    """One for every bed, taken or not, so that each keeps its place."""
    taken = {care.stay.bed_id: care for care in board.tiles.values() if care.stay}
    discharged = {stay.bed_id: stay for stay in _undoable(ward.pk, board.now - _UNDO_SHOWN)}

    def tile(bed: Any) -> BedTile:
        care = taken.get(bed.pk)
        return BedTile(bed, care.stay if care else None, care, bed.has_sensor, discharged.get(bed.pk), board.now)

    return [tile(bed) for bed in _beds(ward.pk)]


@compiled_once
def _beds(ward_id: int) -> QuerySet[Bed]:
    sensors = Assignment.objects.current().filter(bed=OuterRef("pk"), primary=True)
    return Bed.objects.filter(ward=ward_id).annotate(has_sensor=Exists(sensors))


@compiled_once
def _undoable(ward_id: int, since: datetime) -> QuerySet[Stay]:
    later = Stay.objects.filter(patient=OuterRef("patient"), start__gt=OuterRef("start"))
    recent = Stay.objects.filter(bed__ward=ward_id, ending=Stay.Ending.DISCHARGE, closed__gt=since)
    return recent.filter(~Exists(later)).order_by("end")


def columns_for(count: int) -> int:
    """How many tiles to a row let this many fill a wide screen."""
    return next((columns for columns, most in [(3, 9), (4, 16), (5, 20), (6, 24), (7, 35)] if count <= most), 8)
