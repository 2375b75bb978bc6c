from datetime import timedelta
from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from accounts.permissions import SignedInRequest, for_ward_screens
from monitoring.alerts.board import board_of, fingerprint
from monitoring.ward.sync import sync_of
from monitoring.ward.tiles import columns_for, tiles_of
from monitoring.web import navigation, own_wards
from patients.models import Ward


def home(request: SignedInRequest) -> HttpResponse:
    if ward := navigation.usual_ward(request):
        return redirect("ward", ward.uuid)
    return redirect("manage") if request.user.is_admin else render(request, "ward/none.html")


# Open to every account, and so to a wall display too.
home.for_ward_screens = True  # type: ignore[attr-defined]


@for_ward_screens
@never_cache
def ward(request: SignedInRequest, ward: UUID) -> HttpResponse:
    found = _own_ward(request, ward)
    response = render(request, "ward/ward.html", _board(request, found, with_tiles=True))
    response.set_cookie(navigation.WARD_COOKIE, str(ward), max_age=timedelta(days=365), samesite="Lax", httponly=True)
    return response


@for_ward_screens
@never_cache
def board(request: SignedInRequest, ward: UUID) -> HttpResponse:
    """What a page fetches when something has changed: the alert strip, and the tiles if it has them."""
    found = _own_ward(request, ward)
    context = _board(request, found, with_tiles="tiles" in request.GET)
    return render(request, "ward/board.html", {**context, "other": "other" in request.GET})


@for_ward_screens
@never_cache
def sync(request: SignedInRequest, ward: UUID, message_type: str = "sync") -> HttpResponse:
    """For a page that has no socket."""
    return JsonResponse(sync_of(_own_ward(request, ward)) | {"type": message_type})


def _own_ward(request: SignedInRequest, uuid: UUID) -> Ward:
    for ward in own_wards.of_request(request):
        if ward.uuid == uuid:
            return ward
    raise Http404


def _board(request: SignedInRequest, ward: Ward, *, with_tiles: bool) -> dict[str, Any]:
    # Taken first: a change during the rendering then costs one more fetch, rather than being missed.
    revision, board = fingerprint(ward), board_of(ward)
    view = "wall" if request.user.is_display else request.GET.get("view")
    context = {"ward": ward, "revision": revision, "board": board, "wall": view == "wall", "mine": view == "mine"}
    context |= {"other": False, "may_acknowledge": not request.user.is_display}
    if not with_tiles:
        return context
    tiles = tiles_of(ward, board)
    if view == "mine":
        tiles = [tile for tile in tiles if tile.care and tile.care.nurse == request.user]
    return {**context, "with_tiles": True, "tiles": tiles, "columns": columns_for(len(tiles))}
