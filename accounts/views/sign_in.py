import time
from typing import Any

from django.conf import settings
from django.contrib import auth
from django.contrib.auth import views
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, JsonResponse
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare
from django.views.decorators.http import require_http_methods

from accounts import browsers, sessions, totp
from accounts.audit.requests import actor_of
from accounts.forms import WRONG_CODE, CodeForm, SignInForm
from accounts.models import Entry, User

_AWAITING_CODE = "awaiting_code"
_SECONDS_FOR_CODE = 300


class SignInView(views.LoginView):
    form_class = SignInForm

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        browsers.mark(self.request)
        return super().get_context_data(**kwargs, provider=settings.OIDC_NAME if settings.OIDC_ISSUER else "")

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        return after_first_step(self.request, form.get_user(), self.get_success_url())


def after_first_step(request: HttpRequest, user: User, next_url: str) -> HttpResponse:
    """Sign in a user whom a password or the provider has vouched for, or ask for their code."""
    if not totp.is_set_up(user):
        auth.login(request, user)
        return HttpResponseRedirect(next_url)
    request.session.cycle_key()
    request.session[_AWAITING_CODE] = {
        "user": user.pk,
        "password": user.get_session_auth_hash(),
        "until": time.time() + _SECONDS_FOR_CODE,
        "next": next_url,
    }
    return redirect("login-code")


@login_not_required
def enter_code(request: HttpRequest) -> HttpResponse:
    awaiting = request.session.get(_AWAITING_CODE)
    if not awaiting or not (user := _user_awaited(awaiting)):
        return redirect("login")
    if totp.is_unreadable(user):
        actor_of(request, user).record(Entry.Action.FAILED_SIGN_IN, detail="Their two-step key cannot be decrypted")
        return render(request, "accounts/unreadable_key.html", status=503)
    form = CodeForm(request.POST or None)
    if form.is_valid():
        if totp.verify(user, form.cleaned_data["code"]):
            del request.session[_AWAITING_CODE]
            auth.login(request, user)
            return HttpResponseRedirect(awaiting["next"])
        actor_of(request, user).record(Entry.Action.FAILED_SIGN_IN, detail="Wrong code")
        form.add_error("code", WRONG_CODE)
    intro = "Open your authenticator app and type its code for Bedsite. If you have lost the app, ask an admin."
    return render(
        request, "form_page.html", {"title": "Enter your code", "intro": intro, "form": form, "submit": "Sign in"}
    )


def _user_awaited(awaiting: dict[str, Any]) -> User | None:
    user = User.objects.filter(pk=awaiting["user"], is_active=True).first()
    current = user and constant_time_compare(user.get_session_auth_hash(), awaiting["password"])
    return user if current and time.time() < awaiting["until"] else None


@login_not_required
@require_http_methods(["GET", "POST"])
def session(request: HttpRequest) -> JsonResponse:
    """How long the session has left. A POST, like any other, counts as activity."""
    if not isinstance(user := request.user, User):
        return JsonResponse({"user": None, "seconds_left": 0})
    return JsonResponse({"user": user.uuid, "seconds_left": sessions.seconds_left(request.session, user)})
