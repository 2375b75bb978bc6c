from datetime import timedelta
from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from accounts.permissions import SignedInRequest, for_clinicians
from monitoring.alerts import baselines
from monitoring.alerts.board import board_of
from monitoring.ward import sparklines
from monitoring.ward.tiles import tiles_of
from patients.access import wards_for


@for_clinicians
def review(request: SignedInRequest, ward: UUID) -> HttpResponse:
    """The ward's patients, first those who need fresh observations, and then the most changed."""
    found = get_object_or_404(wards_for(request.user), uuid=ward)
    tiles = {tile.stay.patient_id: tile for tile in tiles_of(found, board_of(found)) if tile.stay}
    departures = baselines.departures(list(tiles))
    trends = sparklines.of_patients(list(tiles), timedelta(days=3), 3600)
    scores = {pk: max(change.score for change in changes.values()) for pk, changes in departures.items()}
    advised = {pk: tile.care.advice.urgency for pk, tile in tiles.items() if tile.care and tile.care.advice}
    rows = [
        {
            "tile": tiles[pk],
            "score": scores.get(pk),
            "rates": [(departures.get(pk, {}).get(vital), trends.get(pk, {}).get(vital)) for vital in ("hr", "rr")],
        }
        for pk in sorted(tiles, key=lambda pk: (advised.get(pk, (0, 0)), scores.get(pk, -1)), reverse=True)
    ]
    return render(request, "ward/review.html", {"ward": found, "rows": rows, "recent": baselines.RECENT})
