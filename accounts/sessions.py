"""Decides whether a signed-in session is still valid, for pages, the API and sockets."""

import time
from importlib import import_module
from types import SimpleNamespace
from typing import Any, cast

from django.conf import settings
from django.contrib.auth import get_user
from django.contrib.auth.models import AnonymousUser
from django.contrib.sessions.backends.base import SessionBase
from django.http import HttpRequest
from rest_framework.permissions import SAFE_METHODS

from accounts import totp
from accounts.models import User

_BEGAN, _ACTIVE = "began_at", "active_at"
# Spares the database a write for every click.
_NOTE_EVERY_SECONDS = 10
_DISPLAY_RENEWAL_SECONDS = 86400
_FRESH_SECONDS = 300


def begin(session: SessionBase) -> None:
    session[_BEGAN] = session[_ACTIVE] = time.time()


def is_fresh(session: SessionBase) -> bool:
    return time.time() - session.get(_BEGAN, 0) < _FRESH_SECONDS


def seconds_left(session: SessionBase, user: User) -> float | None:
    """Until the idle time-out. A wall display has none."""
    if user.is_display:
        return None
    return max(0.0, session.get(_ACTIVE, 0) + settings.IDLE_SECONDS - time.time())


def is_over(session: SessionBase, user: User) -> bool:
    ended = user.sessions_ended and session.get(_BEGAN, 0) < user.sessions_ended.timestamp()
    return bool(ended) or seconds_left(session, user) == 0


def is_background(request: HttpRequest) -> bool:
    """Whether a page's script made the request by itself, as when it polls."""
    return request.method in SAFE_METHODS and is_scripted(request)


def is_scripted(request: HttpRequest) -> bool:
    if mode := request.headers.get("Sec-Fetch-Mode"):
        return mode != "navigate"
    # Over plain HTTP a browser sends no Sec-Fetch headers, but only its navigations ask for HTML.
    from_browser = request.headers.get("User-Agent", "").startswith("Mozilla/")
    return "HX-Request" in request.headers or (from_browser and "text/html" not in request.headers.get("Accept", ""))


def note_request(request: HttpRequest, user: User) -> None:
    since = time.time() - request.session.get(_ACTIVE, 0)
    if user.is_display:
        # Saving renews the cookie, which would otherwise lapse after some weeks.
        due = since > _DISPLAY_RENEWAL_SECONDS
    else:
        due = not is_background(request) and since > min(_NOTE_EVERY_SECONDS, settings.IDLE_SECONDS / 100)
    if due:
        request.session[_ACTIVE] = time.time()


def user_of_socket(scope: dict[str, Any]) -> User | AnonymousUser:
    """Read the socket's user from the database again, so that a socket notices when its access is withdrawn."""
    session = import_module(settings.SESSION_ENGINE).SessionStore(scope["session"].session_key)
    user = get_user(cast(HttpRequest, SimpleNamespace(session=session)))
    if isinstance(user, User) and not is_over(session, user) and not totp.must_set_up(user):
        return user
    return AnonymousUser()
