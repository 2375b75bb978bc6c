"""Tells browsers apart by a random cookie, and remembers who has signed in with each."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone

from accounts import secrets
from accounts.models import KnownBrowser, User

COOKIE = "browser"
_KNOWN_FOR = timedelta(days=180)


def id_of(request: HttpRequest) -> str:
    """Empty if it sent no cookie."""
    return secrets.digest(cookie) if (cookie := request.COOKIES.get(COOKIE)) else ""


def sign_ins(request: HttpRequest) -> QuerySet[KnownBrowser]:
    recent = KnownBrowser.objects.filter(signed_in__gt=timezone.now() - _KNOWN_FOR, user__is_active=True)
    return recent.filter(browser=id_of(request))


def mark(request: HttpRequest) -> None:
    """Have `send_cookie` give the browser its cookie, or renew it."""
    request.browser_cookie = request.COOKIES.get(COOKIE) or secrets.new("bsb")  # type: ignore[attr-defined]


def remember(request: HttpRequest, user: User) -> None:
    mark(request)
    now, browser = timezone.now(), secrets.digest(request.browser_cookie)  # type: ignore[attr-defined]
    KnownBrowser.objects.filter(user=user, signed_in__lt=now - _KNOWN_FOR).delete()
    KnownBrowser.objects.update_or_create(user=user, browser=browser, defaults={"signed_in": now})


def forget(user: User) -> None:
    KnownBrowser.objects.filter(user=user).delete()


def send_cookie(request: HttpRequest, response: HttpResponseBase) -> None:
    if cookie := getattr(request, "browser_cookie", None):
        secure = settings.SESSION_COOKIE_SECURE
        response.set_cookie(COOKIE, cookie, _KNOWN_FOR, secure=secure, httponly=True, samesite="Lax")
