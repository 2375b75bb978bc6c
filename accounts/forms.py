from datetime import timedelta
from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm, PasswordChangeForm
from django.utils import timezone

from accounts import lockout, sessions
from accounts.models import Scope, Token, User
from accounts.permissions import SignedInRequest

WRONG_CODE = "That code is wrong or was used already. Wait for the next one: each mistake makes the wait longer."


class CodeForm(forms.Form):
    code = forms.CharField(
        label="Six-digit code",
        max_length=12,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric", "autofocus": True}),
    )


class SignInForm(AuthenticationForm):
    def clean(self) -> dict[str, Any]:
        username, password = self.cleaned_data.get("username"), self.cleaned_data.get("password")
        if username and password:
            assert self.request
            self.user_cache = lockout.check_password(self.request, username, password)
            if not self.user_cache:
                raise self.get_invalid_login_error()
        return self.cleaned_data


class PasswordCheckForm(forms.Form):
    """Asks for the password again, so that a passer-by cannot act at a screen that was left signed in.

    Whoever has none, by single sign-on, must have signed in just now.
    """

    password = forms.CharField(
        label="Your password", strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"})
    )

    def __init__(self, request: SignedInRequest, **kwargs: Any) -> None:
        super().__init__(request.POST if request.method == "POST" else None, **kwargs)
        self.request = request
        if request.user.uses_sso:
            self.fields["password"] = forms.CharField(required=False, widget=forms.HiddenInput)

    def clean_password(self) -> None:
        if not self.request.user.uses_sso:
            _check_own_password(self.request, self.cleaned_data["password"])
        elif not sessions.is_fresh(self.request.session):
            self.add_error(None, "To show that it is you, sign out and in again. Then do this within 5 minutes.")


class ChangePasswordForm(PasswordChangeForm):
    def __init__(self, request: SignedInRequest, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.request = request

    def clean_old_password(self) -> str:
        _check_own_password(self.request, self.cleaned_data["old_password"])
        return self.cleaned_data["old_password"]


def _check_own_password(request: SignedInRequest, password: str) -> None:
    if not lockout.check_password(request, request.user.username, password):
        raise forms.ValidationError("That is not your password.")


class TokenForm(PasswordCheckForm):
    name = forms.CharField(label="What it is for", max_length=80)
    scopes = forms.MultipleChoiceField(
        label="What it may do",
        help_text="A token can never do more than you can.",
        choices=Scope,
        initial=[Scope.READ],
        widget=forms.CheckboxSelectMultiple,
    )
    days = forms.IntegerField(label="Days until it expires", min_value=1, max_value=366, initial=90)

    field_order = ["name", "scopes", "days"]

    def issue(self, user: User) -> str:
        chosen = self.cleaned_data
        return Token.issue(user, chosen["name"], timezone.now() + timedelta(days=chosen["days"]), chosen["scopes"])
