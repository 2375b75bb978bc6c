"""Signing in through the provider."""

import time
from dataclasses import replace

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_GET, require_http_methods

from accounts.audit.requests import actor_of
from accounts.audit.trail import Actor
from accounts.models import Entry, User
from accounts.permissions import SignedInRequest
from accounts.views.sign_in import after_first_step
from monitoring.sso import linking, provider
from monitoring.sso.claims import Person, RefusedError
from monitoring.sso.models import Identity

_NEXT, _WAITING = "sso_next", "sso_waiting"
_SECONDS_TO_LINK = 600
_GROUPS_LOGGED = 30


@login_not_required
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    if not settings.OIDC_ISSUER:
        raise Http404
    wanted = request.GET.get("next", "")
    request.session[_NEXT] = wanted if url_has_allowed_host_and_scheme(wanted, None) and wanted[0] == "/" else "/"
    try:
        return provider.begin(request)
    except RefusedError as refusal:
        return _refuse(request, refusal)


@login_not_required
@require_GET
def callback(request: HttpRequest) -> HttpResponse:
    if not settings.OIDC_ISSUER:
        raise Http404
    try:
        person = provider.finish(request)
    except RefusedError as refusal:
        return _refuse(request, refusal)
    next_url, groups = request.session.pop(_NEXT, "/"), linking.groups_of(person)
    identity = linking.arrive(person, groups, _actor(request))
    user = identity.user if identity else None
    if request.user.is_authenticated and request.user != user:
        # Somebody else is at this screen now, and must not be left in the last person's session.
        auth.logout(request)
    if refused := _why_not(person, user, has_groups=bool(groups)):
        return _refuse(request, refused, user)
    if user:
        return after_first_step(request, user, next_url)
    assert identity
    request.session.cycle_key()
    request.session[_WAITING] = {"identity": identity.pk, "until": time.time() + _SECONDS_TO_LINK}
    detail = f"{person.username} waits to be linked: another account has that name or address."
    _actor(request).record(Entry.Action.FAILED_SIGN_IN, detail=detail)
    return render(request, "sso/waiting.html", {"identity": identity}, status=409)


@require_http_methods(["GET", "POST"])
def link_own(request: SignedInRequest) -> HttpResponse:
    """The last step for somebody who has shown, in this browser, both the provider's identity and the password."""
    waiting = request.session.get(_WAITING)
    if not waiting or time.time() > waiting["until"]:
        raise Http404
    identity = get_object_or_404(Identity, pk=waiting["identity"], user=None)
    if not identity.namesakes().filter(pk=request.user.pk).exists():
        raise Http404
    if request.method != "POST":
        return render(request, "sso/link.html", {"identity": identity})
    try:
        linking.link(identity, request.user)
    except ValidationError as refusal:
        return _refuse(request, RefusedError(refusal.messages[0]), request.user)
    auth.logout(request)
    messages.success(request, f"Your account is linked. From now on, sign in with {settings.OIDC_NAME}.")
    return redirect("login")


def _why_not(person: Person, user: User | None, *, has_groups: bool) -> RefusedError | None:
    if user and not user.is_active:
        return RefusedError("Your Bedsite account is deactivated. Ask an admin.")
    if user and not user.uses_sso:
        return RefusedError(f"Your account, {user.username}, has been switched to a password. Sign in with that.")
    if not has_groups:
        listed = ", ".join(name[:300] for name in sorted(person.groups)[:_GROUPS_LOGGED])
        sent = f"is in: {listed}" if listed else f"came with no `{settings.OIDC_GROUPS_CLAIM}` claim"
        message = "The provider knows you, but none of your groups gives a role in Bedsite. Ask an admin."
        return RefusedError(message, f"{person.username} {sent}.")
    return None


def _actor(request: HttpRequest, user: User | None = None) -> Actor:
    return replace(actor_of(request), user=user, channel=Entry.Channel.SSO)


def _refuse(request: HttpRequest, refusal: RefusedError, user: User | None = None) -> HttpResponse:
    _actor(request, user).record(Entry.Action.FAILED_SIGN_IN, detail=f"{refusal} {refusal.detail}".strip())
    return render(request, "sso/refused.html", {"reason": refusal}, status=refusal.status)
