from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.db.models.functions import Lower
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.views.decorators.http import require_POST

from accounts import invitations
from accounts.audit.requests import actor_of
from accounts.models import Entry, Role, User
from accounts.permissions import SignedInRequest, for_admins
from monitoring.alerts import unguarded
from monitoring.web.forms import ask_first, only_changes, submit
from patients.models import Ward

_PAGE_ROWS = 50
_SEARCHED = ["username", "first_name", "last_name", "email"]
_SHOW = {
    "active": ("Active", Q(is_active=True)),
    "new": ("Never signed in", Q(is_active=True, last_login=None)),
    "wardless": ("With a role but no ward", Q(is_active=True, wards=None) & ~Q(role="")),
    "deactivated": ("Deactivated", Q(is_active=False)),
}


class UserForm(forms.ModelForm):
    wards = forms.ModelMultipleChoiceField(
        Ward.objects.all(),
        required=False,
        to_field_name="uuid",
        widget=forms.CheckboxSelectMultiple,
        help_text="With a role, they see the patients of these wards.",
    )
    field_order = ["username", "first_name", "last_name", "email", "role", "wards"]

    class Meta:
        model = User
        fields = ["username", "first_name", "last_name", "email", "role", "is_admin", "totp_required"]
        labels = {"role": "Role", "is_admin": "Admin: manages users, wards and devices"}
        help_texts = {"username": "Letters, digits and @ . + - _", "email": "For password links and escalated alerts."}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        role: Any = self.fields["role"]
        role.choices = [("", "None: sees no patients"), *role.choices[1:]]
        if self.instance.pk:
            self.initial["wards"] = list(self.instance.wards.all())

    def clean_username(self) -> str:
        name = self.cleaned_data["username"]
        if User.objects.filter(username__iexact=name).exclude(pk=self.instance.pk).exists():
            raise forms.ValidationError("Another user has this username.")
        return name

    def store(self) -> None:
        if not self.instance.pk:
            self.instance.set_unusable_password()
        self.save().wards.set(self.cleaned_data["wards"])


class FilterForm(forms.Form):
    q = forms.CharField(label="Name, username or email", required=False, max_length=150, widget=forms.SearchInput)
    ward = forms.ModelChoiceField(Ward.objects.all(), required=False, to_field_name="uuid", empty_label="All")
    role = forms.ChoiceField(required=False, choices=[("", "All"), *Role.choices, ("admin", "Admin")])
    show = forms.ChoiceField(
        required=False, choices=[("", "All"), *((key, label) for key, (label, _) in _SHOW.items())]
    )

    def users(self) -> QuerySet[User]:
        """A filter that is not valid is left out."""
        self.is_valid()
        chosen, found = self.cleaned_data, User.objects.order_by("-is_active", Lower("username"))
        for word in chosen.get("q", "").replace(",", " ").split():
            found = found.filter(Q(*((f"{name}__icontains", word) for name in _SEARCHED), _connector=Q.OR))
        if ward := chosen.get("ward"):
            found = found.filter(wards=ward)
        if role := chosen.get("role"):
            found = found.filter(is_admin=True) if role == "admin" else found.filter(role=role)
        return found.filter(_SHOW[chosen["show"]][1]) if chosen.get("show") else found


@for_admins
def users(request: SignedInRequest) -> HttpResponse:
    form = FilterForm(request.GET)
    page = Paginator(form.users().prefetch_related("wards"), _PAGE_ROWS).get_page(request.GET.get("page"))
    return render(request, "manage/users.html", {"form": form, "page": page})


@for_admins
def add(request: SignedInRequest) -> HttpResponse:
    form = UserForm(request.POST or None)

    def store_and_invite() -> None:
        form.store()
        if not form.instance.is_display:
            invitations.invite(form.instance, request)

    if submit(form, store_and_invite):
        why = "It is a wall display." if form.instance.is_display else invitations.obstacle(form.instance, request)
        if why:
            messages.success(request, f"The user is added, with no invitation. {why} Make a password link for them.")
        else:
            messages.success(request, f"The user is added, and an invitation is on its way to {form.instance.email}.")
        return redirect("user", form.instance.uuid)
    context = {"title": "Add a user", "form": form, "submit": "Add user", "cancel": reverse("users")}
    return render(request, "form_page.html", context)


@for_admins
def invite(request: SignedInRequest) -> HttpResponse:
    """For staff who were imported before mail worked, or whose links have run out."""
    found = FilterForm(request.GET).users().filter(_SHOW["new"][1]).exclude(role=Role.DISPLAY)
    waiting = [account for account in found if not invitations.obstacle(account, request)]
    form, back = forms.Form(request.POST or None), f"{reverse('users')}?{request.GET.urlencode()}"
    if not waiting:
        intro = invitations.site_obstacle(request) or "None of them has an email address and no password."
        page = {"title": "Nobody can be invited", "intro": intro}
    else:
        intro = "They have never signed in and have no password. Any who were invited before get another link."
        page = {"title": f"Invite {len(waiting)} user{pluralize(waiting)}?", "intro": intro}
    if waiting and submit(form, lambda: [invitations.invite(account, request) for account in waiting]):
        actor_of(request).record(Entry.Action.CHANGED, detail=f"Invited {len(waiting)} users")
        messages.success(request, f"Invitations on their way: {len(waiting)}.")
        return redirect(back)
    return render(request, "manage/invite.html", {"form": form, "waiting": waiting, "back": back, **page})


@for_admins
def edit(request: SignedInRequest, user: UUID) -> HttpResponse:
    account = get_object_or_404(User, uuid=user)
    form = only_changes(UserForm(request.POST or None, instance=User.objects.get(pk=account.pk)))
    if form.is_valid():
        ask_first(form, unguarded.without_user(account, form.cleaned_data["role"], form.cleaned_data["wards"]))
    if submit(form, form.store):
        messages.success(request, "The changes are saved, and apply at once.")
        return redirect("users" if form.instance != request.user or form.instance.is_admin else "home")
    return render(request, "manage/user.html", {"account": account, "form": form})


@for_admins
def deactivate(request: SignedInRequest, user: UUID) -> HttpResponse:
    account, form = get_object_or_404(User, uuid=user), forms.Form(request.POST or None)
    if submit(ask_first(form, unguarded.without_user(account)), account.deactivate):
        messages.success(request, f"{account} is deactivated, and signed out everywhere.")
        return redirect("users")
    context = {
        "title": f"Deactivate {account}?",
        "intro": "Their screens are signed out at once and their API tokens stop working. What they wrote is kept.",
        "form": form,
        "submit": "Deactivate",
        "danger": True,
        "cancel": reverse("user", args=[user]),
    }
    return render(request, "form_page.html", context)


@for_admins
@require_POST
def reactivate(request: SignedInRequest, user: UUID) -> HttpResponse:
    account = get_object_or_404(User, uuid=user)
    account.reactivate()
    messages.success(request, f"{account} can sign in again.")
    return redirect("user", user)
