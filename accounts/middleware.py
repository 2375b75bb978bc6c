import math
from collections.abc import Callable
from typing import Any

from django.contrib import auth, messages
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.cache import add_never_cache_headers
from rest_framework.exceptions import Throttled
from rest_framework.permissions import SAFE_METHODS

from accounts import browsers, lockout, sessions, throttling, totp
from accounts.models import User

_OPEN_TO_EVERY_SESSION = {"login", "logout", "session", "totp-setup", "healthz", "sso-start", "sso-callback"}


class AccessMiddleware(LoginRequiredMiddleware):
    """Pages need a sign-in. This also ends idle sessions, holds a display to its screens, and limits request rates."""

    def process_request(self, request: HttpRequest) -> None:
        if not isinstance(user := request.user, User):
            return
        if not sessions.is_over(request.session, user):
            sessions.note_request(request, user)
            return
        auth.logout(request)
        if not sessions.is_scripted(request):
            messages.info(request, "You were signed out, because the screen was not used for a while.")

    def process_view(self, request: HttpRequest, view_func: Callable, view_args: Any, view_kwargs: Any) -> Any:
        is_api = hasattr(view_func, "cls")
        if not is_api:
            try:
                throttling.count_page(request)
            except Throttled as refusal:
                return self.process_exception(request, refusal)
        user = request.user
        if not isinstance(user, User):
            return super().process_view(request, view_func, view_args, view_kwargs)
        if request.resolver_match and request.resolver_match.view_name in _OPEN_TO_EVERY_SESSION:
            return None
        if totp.must_set_up(user):
            return _unauthorised() if is_api or sessions.is_scripted(request) else redirect("totp-setup")
        # The API's views count as public here: they check for themselves, and answer in their own format.
        is_public = not getattr(view_func, "login_required", True)
        for_displays = request.method in SAFE_METHODS and getattr(view_func, "for_ward_screens", False)
        if user.is_display and not is_public and not for_displays:
            raise PermissionDenied("A wall display can only show its ward.")
        return None

    def handle_no_permission(self, request: HttpRequest, view_func: Callable) -> Any:
        # A script would follow a redirect, and take the sign-in page for its answer.
        return _unauthorised() if sessions.is_scripted(request) else super().handle_no_permission(request, view_func)

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        if isinstance(exception, lockout.LockedOutError):
            seconds = max(1, math.ceil((exception.until - timezone.now()).total_seconds()))
            response = render(request, "accounts/locked_out.html", {"minutes": math.ceil(seconds / 60)}, status=429)
            response["Retry-After"] = str(seconds)
            return response
        if not isinstance(exception, Throttled):
            return None
        response = render(request, "accounts/too_many.html", {"refusal": exception.detail}, status=429)
        response["Retry-After"] = str(getattr(exception, "wait", 60))
        return response

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        browsers.send_cookie(request, response)
        # Ward computers are shared: the back button must not show a patient to the next person.
        if not response.has_header("Cache-Control"):
            add_never_cache_headers(response)
        return response


def _unauthorised() -> JsonResponse:
    return JsonResponse({"detail": "You are not signed in."}, status=401, headers={"WWW-Authenticate": "Bearer"})
