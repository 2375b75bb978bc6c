"""The admins' pages: what each group gives, and who waits to be linked."""

from typing import Any
from uuid import UUID

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse, HttpResponseBadRequest
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST

from accounts.permissions import SignedInRequest, for_admins
from monitoring.sso import linking, provider
from monitoring.sso.claims import RefusedError
from monitoring.sso.models import Group, Identity
from monitoring.web.forms import only_changes, submit
from patients.models import Ward

_WAITING_SHOWN = 50
_APPLIES = "It applies to each person at their next sign-in."


class GroupForm(forms.ModelForm):
    wards = forms.ModelMultipleChoiceField(
        Ward.objects.all(), required=False, to_field_name="uuid", widget=forms.CheckboxSelectMultiple
    )

    class Meta:
        model = Group
        fields = ["name", "role", "wards", "is_admin"]
        labels = {"name": "Group", "is_admin": "Admin: manages users, wards and devices"}
        help_texts = {"name": "Exactly as the provider sends it, which may be an id or a path."}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        role: Any = self.fields["role"]
        role.choices = [("", "None: another group may give one"), *role.choices[1:]]

    def clean(self) -> None:
        super().clean()
        if not any(self.cleaned_data.get(name) for name in ("role", "wards", "is_admin")):
            raise ValidationError("Give the group a role, a ward or the admin's rights.")


@for_admins
@require_http_methods(["GET", "POST"])
def groups(request: SignedInRequest) -> HttpResponse:
    if request.method == "POST" and settings.OIDC_ISSUER:
        try:
            provider.check(request)
            messages.success(request, "The provider answers. Only a sign-in can prove the client's id and secret.")
        except RefusedError as refusal:
            messages.error(request, f"The provider cannot be used. {refusal.detail}")
        return redirect("sso-groups")
    context = {
        "issuer": settings.OIDC_ISSUER,
        "claim": settings.OIDC_GROUPS_CLAIM,
        "callback": provider.callback_url(request),
        "groups": Group.objects.prefetch_related("wards"),
        "waiting": Identity.objects.filter(user=None, issuer=linking.issuer())[:_WAITING_SHOWN],
    }
    return render(request, "sso/groups.html", context)


@for_admins
@require_http_methods(["GET", "POST"])
def edit_group(request: SignedInRequest, group: UUID | None = None) -> HttpResponse:
    found = get_object_or_404(Group, uuid=group) if group else Group()
    if group and "remove" in request.POST:
        found.delete()
        messages.success(request, f"{found} gives nothing now. {_APPLIES}")
        return redirect("sso-groups")
    title, form = "Change a group" if group else "Map a group", GroupForm(request.POST or None, instance=found)
    if group:
        only_changes(form)
    if form.has_changed():
        found.changed_by = request.user
    if submit(form, form.save):
        messages.success(request, f"{found} is saved. {_APPLIES}")
        return redirect("sso-groups")
    return render(request, "sso/group.html", {"title": title, "form": form, "cancel": reverse("sso-groups")})


@for_admins
@require_POST
def settle(request: SignedInRequest, identity: UUID) -> HttpResponse:
    found, choice = get_object_or_404(Identity, uuid=identity, user=None), request.POST.get("choice")
    try:
        if choice == "new":
            done = f"{found} has a new account, {linking.make_account(found).username}, and can sign in now."
        elif choice == "dismiss":
            found.delete()
            done = f"{found} is off the list, until they try again."
        elif user := next((user for user in found.namesakes() if str(user.uuid) == choice), None):
            linking.link(found, user)
            done = f"{found} can now sign in to the account {user.username}."
        else:
            return HttpResponseBadRequest("Unknown choice.")
        messages.success(request, done)
    except ValidationError as refusal:
        messages.error(request, refusal.messages[0])
    return redirect("sso-groups")
