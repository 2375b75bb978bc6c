"""What the server puts on a tile. The rates and the state are left to the browser, which can tell when they are old."""

from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Exists, OuterRef
from django.utils import timezone

from devices.models import Assignment
from monitoring.alerts.board import Board, Tile
from monitoring.alerts.models import Alert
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
    # SVG paths, by "hr" and "rr".
    trends: dict[str, str]
    # On a free bed: the stay whose discharge can still be undone.
    discharged: Stay | None

    @property
    def alert(self) -> Alert | None:
        """The one that a tap would acknowledge, or else the most urgent."""
        return self.care.alerts[0] if self.care and self.care.alerts else None

    @property
    def tone(self) -> str:
        """Of the gravest alert, even if a lesser one is the one still ringing."""
        return max(self.care.alerts, key=lambda alert: alert.rank).priority if self.care and self.care.alerts else ""


def tiles_of(ward: Ward, board: Board, trends: bool = True) -> list[BedTile]:
    """One for every bed, taken or not, so that each keeps its place."""
    stays = {care.stay.bed_id: care.stay for care in board.tiles.values() if care.stay}
    sensed = set(Assignment.objects.current().filter(bed__ward=ward, primary=True).values_list("bed", flat=True))
    later = Stay.objects.filter(patient=OuterRef("patient"), start__gt=OuterRef("start"))
    recent = Stay.objects.filter(bed__ward=ward, ending=Stay.Ending.DISCHARGE, closed__gt=timezone.now() - _UNDO_SHOWN)
    discharged = {stay.bed_id: stay for stay in recent.filter(~Exists(later)).order_by("end")}
    paths = sparklines.of_patients([stay.patient_id for stay in stays.values()]) if trends else {}

    def tile(bed: Bed) -> BedTile:
        stay = stays.get(bed.pk)
        patient_id = stay.patient_id if stay else 0
        care = board.tiles.get(patient_id)
        return BedTile(bed, stay, care, bed.pk in sensed, paths.get(patient_id, {}), discharged.get(bed.pk))

    return [tile(bed) for bed in ward.beds.all()]


def columns_for(count: int) -> int:
    """How many tiles to a row let this many fill a wide screen."""
    return next((columns for columns, most in [(3, 9), (4, 16), (5, 20), (6, 24), (7, 35)] if count <= most), 8)
