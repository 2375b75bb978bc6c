from typing import Any

from django.contrib import messages
from django.contrib.auth import views
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy

from accounts import browsers, invitations, lockout, throttling
from accounts.audit import changes, grants
from accounts.audit.requests import actor_of
from accounts.forms import ChangePasswordForm
from accounts.models import Entry, User


class ChangeView(SuccessMessageMixin, views.PasswordChangeView):
    form_class = ChangePasswordForm
    template_name = "form_page.html"
    title = "Change your password"
    extra_context = {"cancel": reverse_lazy("account")}
    success_url = reverse_lazy("account")
    success_message = "Your password is changed, and your other screens are signed out."

    def get_form_kwargs(self) -> dict[str, Any]:
        return {**super().get_form_kwargs(), "request": self.request}

    def form_valid(self, form: Any) -> HttpResponse:
        changes.note(actor_of(self.request), form.user, "Changed their password", Entry.Kind.ACCESS)
        return super().form_valid(form)


class ResetView(views.PasswordResetView):
    template_name = "form_page.html"
    title = "Reset your password"
    extra_context = {
        "intro": "We will email you a link. If your account has no email address, ask an admin for a link.",
        "submit": "Send the link",
        "cancel": reverse_lazy("login"),
    }

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if invitations.site_obstacle(request):
            return render(request, "accounts/no_email.html")
        return super().get(request, *args, **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        if invitations.site_obstacle(self.request):
            return self.get(self.request)
        throttling.count("password resets", throttling.address_of(self.request))
        # Django's own form passes over new staff, who have no password yet.
        for user in User.objects.filter(email__iexact=form.cleaned_data["email"], is_active=True):
            invitations.send_reset(user, self.request)
        words = "If an account has that address, a link is on its way. If none comes, ask an admin for one."
        messages.success(self.request, words)
        return redirect("login")


class SetView(SuccessMessageMixin, views.PasswordResetConfirmView):
    template_name = "accounts/set_password.html"
    title = "Choose a password"
    success_url = reverse_lazy("login")
    success_message = "Your password is set. Sign in with it."

    def get_user(self, uidb64: str) -> User | None:
        user = super().get_user(uidb64)
        return user if isinstance(user, User) and user.is_active and not user.uses_sso else None

    def form_valid(self, form: Any) -> HttpResponse:
        lockout.unlock(form.user)
        # The link proves who they are, so whoever keeps guessing elsewhere cannot keep them out of this browser.
        browsers.remember(self.request, form.user)
        by_admin = grants.password_set(self.request.user, form.user)
        actor = actor_of(self.request, None if by_admin else form.user)
        changes.note(actor, form.user, "Set a password from a link", Entry.Kind.ACCESS, self_granted=by_admin)
        return super().form_valid(form)
