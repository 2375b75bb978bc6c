"""What admins do for another user's sign-in."""

from uuid import UUID

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from accounts import browsers, invitations, lockout, totp
from accounts.audit import changes, grants
from accounts.audit.requests import actor_of
from accounts.models import Entry, User
from accounts.permissions import SignedInRequest, for_admins


def _sign_out(account: User) -> None:
    User.objects.filter(pk=account.pk).update(sessions_ended=timezone.now())
    browsers.forget(account)


_ACTIONS = {
    "unlock": (lockout.unlock, "Unlocked {}"),
    "reset-totp": (totp.remove, "Removed the authenticator app of {}"),
    "sign-out": (_sign_out, "Signed {} out everywhere"),
    "use-password": (User.switch_to_password, "Switched {} to a password"),
    "use-sso": (User.switch_to_sso, "Switched {} back to single sign-on"),
}


@for_admins
def user_security(request: SignedInRequest, user: UUID) -> HttpResponse:
    account = get_object_or_404(User, uuid=user)
    if request.method != "POST":
        return render(request, "accounts/user_security.html", {"account": account})
    try:
        if (action := request.POST.get("action")) == "link":
            context = {
                "title": f"Password link for {account}",
                "secret": password_link(request, account),
                "explanation": f"Give this to {account} and nobody else. It works once, for 24 hours.",
            }
            return render(request, "accounts/secret.html", {**context, "back": request.path})
        if action == "invite":
            invite(request, account)
            words = "An invitation is on its way to {}. Deliveries shows when it has gone"
        elif action == "confirm":
            words = _confirm(request, account)
        elif action in _ACTIONS:
            words = act(request, account, action)
        else:
            return HttpResponseBadRequest("Unknown action.")
    except ValidationError as refusal:
        messages.error(request, refusal.messages[0])
    else:
        messages.success(request, f"{words.format(account)}.")
    return redirect(request.path)


@transaction.atomic
def act(request: HttpRequest, account: User, action: str) -> str:
    change, words = _ACTIONS[action]
    change(account)
    _note(request, account, words)
    return words


def password_link(request: HttpRequest, account: User) -> str:
    if account.uses_sso:
        raise ValidationError("They use single sign-on. Switch them to a password first.")
    _note(request, account, "Made a password link for {}")
    return request.build_absolute_uri(invitations.link_to_set_password(account))


@transaction.atomic
def invite(request: HttpRequest, account: User) -> None:
    if not invitations.invite(account, request):
        raise ValidationError(f"No invitation was sent. {invitations.obstacle(account, request)}")
    _note(request, account, "Invited {}")


@transaction.atomic
def _confirm(request: SignedInRequest, account: User) -> str:
    if not grants.can_confirm(request.user, account):
        raise ValidationError("Only another admin can confirm access that an admin gave themselves.")
    grants.confirm(request.user, account)
    _note(request, account, words := "Confirmed the access of {}")
    return words


def _note(request: HttpRequest, account: User, words: str) -> None:
    changes.note(actor_of(request), account, words.format(account.username), Entry.Kind.ACCESS)
