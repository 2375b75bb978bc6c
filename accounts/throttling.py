"""Rate limits. They are counted in each web process's own memory, so no outage of Redis can refuse a request."""

import time
from typing import Any

from django.conf import settings
from django.core.cache import caches
from django.http import HttpRequest
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from accounts import browsers, sessions
from accounts.models import Token, User

_NEVER_LIMITED = {"healthz", "metrics"}


class ApiThrottle(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        count_page(request)
        return True


def count_page(request: HttpRequest) -> None:
    """A signed-in screen's polling is not counted: a ward must never go blind because of a limit."""
    if request.resolver_match and request.resolver_match.view_name in _NEVER_LIMITED:
        return
    if isinstance(token := getattr(request, "auth", None), Token):
        count("requests", str(token.uuid))
    elif not isinstance(request.user, User):
        _count_anonymous(request)
    elif not sessions.is_background(request):
        count("requests", str(request.user.uuid))


def _count_anonymous(request: HttpRequest) -> None:
    try:
        count("anonymous requests", address_of(request))
    except Throttled:
        # A proxy may give everyone one address, and a flood must not keep the ward's computers from signing in.
        if not (browsers.id_of(request) and browsers.sign_ins(request).exists()):
            raise
        count("anonymous requests", browsers.id_of(request))


def count_upload(request: HttpRequest) -> None:
    count("uploads", str(getattr(request.user, "uuid", address_of(request))))


def address_of(request: HttpRequest) -> str:
    """The client's IP address. The server has already applied X-Forwarded-For, if a trusted proxy sent it."""
    return request.META.get("REMOTE_ADDR", "")


def count(what: str, who: str) -> None:
    """Raises `Throttled` past the limit."""
    limit, seconds = settings.RATE_LIMITS[what]
    window, elapsed = divmod(int(time.time()), seconds)
    cache, key = caches["limits"], f"{what}:{who}:{window}".replace(" ", "-")
    cache.add(key, 0, 2 * seconds)
    if cache.incr(key) > limit:
        raise Throttled(seconds - elapsed, f"The limit is {limit} {what} in {seconds // 60} min.")
