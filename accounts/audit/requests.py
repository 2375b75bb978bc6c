"""Writes the audit trail for pages, the API and FHIR. If the entry cannot be written, the request fails."""

from collections.abc import Callable
from urllib.parse import quote

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from rest_framework.permissions import SAFE_METHODS

from accounts import sessions
from accounts.audit import changes, hooks, trail
from accounts.models import Entry, Token, User

_FORM_ERRORS = {400, 409, 422}
_CHANNELS = {"api": Entry.Channel.API, "fhir": Entry.Channel.FHIR}


def actor_of(request: HttpRequest, user: User | None = None) -> trail.Actor:
    user = user or getattr(request, "user", None)
    token = getattr(request, "auth", None)
    return trail.Actor(
        user=user if isinstance(user, User) else None,
        channel=_CHANNELS.get(request.path.lstrip("/").partition("/")[0], Entry.Channel.PAGE),
        route=request.resolver_match.view_name if request.resolver_match else "",
        # The paths of the account pages may hold a password link's secret.
        path="" if request.path.startswith("/accounts/reset/") else quote(request.path),
        address=request.META.get("REMOTE_ADDR", ""),
        token=token.uuid if isinstance(token, Token) else None,
    )


class AuditMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        with trail.collect() as touched, changes.by(lambda: actor_of(request)):
            response = self.get_response(request)
        # The API's authentication has by now put the token's user on the request.
        if isinstance(request.user, User):
            _record(request, request.user, response, touched)
        return response


def _record(request: HttpRequest, user: User, response: HttpResponseBase, touched: trail.Touched) -> None:
    actor, status = actor_of(request), response.status_code
    if status == 403 and not sessions.is_background(request):
        actor.record(Entry.Action.REFUSED)
    if status >= 400 and status not in _FORM_ERRORS:
        return
    loaded, saved = set(), set()
    # Other roles never see a patient, although their actions, such as moving a device, load stays.
    if user.sees_wards:
        loaded, saved = hooks.patients_of_rows(touched.loaded), hooks.patients_of_rows(touched.saved)
    if status < 400 and response.get("Content-Disposition", "").startswith("attachment"):
        actor.record_patients(Entry.Action.EXPORTED, loaded | saved)
        return
    changed = set()
    # FHIR is read-only, though a search may be posted.
    if request.method not in SAFE_METHODS and status < 400 and actor.channel != Entry.Channel.FHIR:
        # A page answers 200 to a form with errors, where the API answers 400.
        done = status != 200 or actor.channel == Entry.Channel.API
        # `update()` and `delete()` bypass the hooks. If only one patient was loaded, the change was to that patient.
        changed = saved or (loaded if done and len(loaded) == 1 else set())
        actor.record_patients(Entry.Action.CHANGED, changed)
        if not changed and (touched.others_saved or done) and not touched.recorded:
            actor.record(Entry.Action.CHANGED)
    seconds = trail.FOLD_BACKGROUND_SECONDS if sessions.is_background(request) else trail.FOLD_SECONDS
    actor.record_views((loaded | saved) - changed, seconds)
