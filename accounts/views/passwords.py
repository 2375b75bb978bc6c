from typing import Any

from django.contrib import messages
from django.contrib.auth import views
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy

from accounts import invitations, lockout, throttling
from accounts.audit.requests import actor_of
from accounts.models import Entry, User


class ChangeView(SuccessMessageMixin, views.PasswordChangeView):
    template_name = "form_page.html"
    title = "Change your password"
    extra_context = {"cancel": reverse_lazy("account")}
    success_url = reverse_lazy("account")
    success_message = "Your password is changed, and your other screens are signed out."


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
        return user if isinstance(user, User) and user.is_active else None

    def form_valid(self, form: Any) -> HttpResponse:
        lockout.unlock(form.user)
        actor_of(self.request, form.user).record(Entry.Action.CHANGED, detail="Set a password from a link")
        return super().form_valid(form)
