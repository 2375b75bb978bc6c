"""Links with which to choose a password, and the emails that carry them.

Emails go through the outbox: they leave only after the commit, wait while mail is down, and show in the delivery log.
"""

from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.auth.tokens import PasswordResetTokenGenerator, default_token_generator
from django.dispatch import Signal
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from accounts.models import User

INVITATION_DAYS = 14

# Sent with `user`, `label`, `subject`, `body` and `in_bulk`, for the outbox, which this app cannot import.
email_wanted = Signal()


class _InvitationTokens(PasswordResetTokenGenerator):
    """Django has one time-out for every link, so an invitation's is dated ahead."""

    def _now(self) -> datetime:
        longer = timedelta(INVITATION_DAYS) - timedelta(seconds=settings.PASSWORD_RESET_TIMEOUT)
        return super()._now() + longer


def link_to_set_password(user: User, tokens: PasswordResetTokenGenerator = default_token_generator) -> str:
    """A path that works once, for a day."""
    key = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("password_reset_confirm", args=[key, tokens.make_token(user)])


def site_obstacle(request: HttpRequest | None = None) -> str:
    """Why nobody can be emailed a link, or nothing."""
    if "dummy" in settings.EMAIL_BACKEND:
        return "No mail server is set (BEDSITE_EMAIL_URL)."
    if not site_url(request):
        return "The site's address is not set (BEDSITE_URL), so an email could hold no link."
    return ""


def obstacle(user: User, request: HttpRequest | None = None) -> str:
    """Why this user cannot be invited, or nothing."""
    if not user.is_active:
        return "The account is deactivated."
    if user.uses_sso:
        return "They use single sign-on, and need no password."
    if user.has_usable_password():
        return "They have a password already."
    if not user.email:
        return "They have no email address."
    return site_obstacle(request)


def invite(user: User, request: HttpRequest | None = None) -> bool:
    """Queue an invitation, unless there is an `obstacle`. Call it in the transaction that saves the user."""
    if obstacle(user, request):
        return False
    link = site_url(request) + link_to_set_password(user, _InvitationTokens())
    body = render_to_string("accounts/invitation_email.txt", {"user": user, "link": link, "days": INVITATION_DAYS})
    email_wanted.send(User, user=user, label="Invitation", subject="Your Bedsite account", body=body, in_bulk=True)
    return True


def send_reset(user: User, request: HttpRequest) -> None:
    link = "" if user.uses_sso else site_url(request) + link_to_set_password(user)
    body = render_to_string("accounts/reset_email.txt", {"user": user, "link": link})
    email_wanted.send(User, user=user, label="Password link", subject="Your Bedsite password", body=body, in_bulk=False)


def site_url(request: HttpRequest | None) -> str:
    return settings.SITE_URL or (request.build_absolute_uri("/").rstrip("/") if request else "")
