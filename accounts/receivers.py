from typing import Any

from django.contrib.auth.signals import user_logged_in, user_logged_out, user_login_failed
from django.dispatch import receiver
from django.http import HttpRequest

from accounts import browsers, sessions
from accounts.audit.requests import actor_of
from accounts.models import Entry, User


@receiver(user_logged_in)
def begin_session(request: HttpRequest, user: User, **_: Any) -> None:
    sessions.begin(request.session)
    request.session.clear_expired()
    browsers.remember(request, user)
    actor_of(request, user).record(Entry.Action.SIGNED_IN, detail="By single sign-on" if user.uses_sso else "")


@receiver(user_logged_out)
def record_sign_out(request: HttpRequest, user: User | None, **_: Any) -> None:
    if user:
        timed_out = sessions.is_over(request.session, user)
        actor_of(request, user).record(Entry.Action.SIGNED_OUT, detail="Timed out" if timed_out else "")


@receiver(user_login_failed)
def record_failure(credentials: dict[str, str], request: HttpRequest | None = None, **_: Any) -> None:
    # An unknown username is not recorded, because it is often a password typed in the wrong box.
    if request:
        user = User.objects.filter(username=credentials.get("username", "")).first()
        actor_of(request, user).record(Entry.Action.FAILED_SIGN_IN)
