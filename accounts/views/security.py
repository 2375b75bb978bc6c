"""What admins do for another user's sign-in."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBadRequest
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from accounts import lockout, totp
from accounts.audit.requests import actor_of
from accounts.invitations import link_to_set_password
from accounts.models import Entry, User
from accounts.permissions import SignedInRequest, for_admins


def _sign_out(account: User) -> None:
    User.objects.filter(pk=account.pk).update(sessions_ended=timezone.now())


_ACTIONS = {
    "unlock": (lockout.unlock, "Unlocked {}"),
    "reset-totp": (totp.remove, "Removed the authenticator app of {}"),
    "sign-out": (_sign_out, "Signed {} out everywhere"),
}


@for_admins
def user_security(request: SignedInRequest, user: UUID) -> HttpResponse:
    account = get_object_or_404(User, uuid=user)
    if request.method != "POST":
        return render(request, "accounts/user_security.html", {"account": account})
    if (action := request.POST.get("action")) == "link":
        actor_of(request).record(Entry.Action.CHANGED, detail=f"Made a password link for {account.username}")
        context = {
            "title": f"Password link for {account}",
            "secret": request.build_absolute_uri(link_to_set_password(account)),
            "explanation": f"Give this to {account} and nobody else. It works once, for 24 hours.",
        }
        return render(request, "accounts/secret.html", {**context, "back": request.path})
    if action not in _ACTIONS:
        return HttpResponseBadRequest("Unknown action.")
    act, words = _ACTIONS[action]
    act(account)
    actor_of(request).record(Entry.Action.CHANGED, detail=words.format(account.username))
    messages.success(request, f"{words.format(account)}.")
    return redirect(request.path)
