"""A screen can sound the alerts of several wards, for a nurse who covers them all."""

from datetime import timedelta

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from monitoring.web import own_wards
from patients.models import Ward

_COOKIE = "heard_wards"


def heard_wards(request: HttpRequest) -> list[Ward]:
    return _among_own(request, request.COOKIES.get(_COOKIE, "").split("."))


# It changes only the screen, so a wall display may use it too.
@login_not_required
@require_POST
def choose(request: HttpRequest) -> HttpResponse:
    back, wards = request.POST.get("next", ""), _among_own(request, request.POST.getlist("wards"))
    response = HttpResponseRedirect(back if url_has_allowed_host_and_scheme(back, None) else "/")
    chosen = ".".join(str(ward.uuid) for ward in wards) if len(wards) > 1 else ""
    response.set_cookie(_COOKIE, chosen, max_age=timedelta(days=365), samesite="Lax", httponly=True)
    return response


def _among_own(request: HttpRequest, ids: list[str]) -> list[Ward]:
    return [ward for ward in own_wards.of_request(request) if str(ward.uuid) in ids] if any(ids) else []
