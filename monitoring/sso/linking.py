"""Finds or makes the account of a person whom the provider vouches for, and gives it what their groups give."""

from dataclasses import replace
from itertools import count

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from accounts.audit import changes
from accounts.audit.trail import Actor
from accounts.models import Role, User
from monitoring.sso.claims import Person
from monitoring.sso.models import Group, Identity
from patients.models import Ward

_DETAILS = ("first_name", "last_name", "email")


def issuer() -> str:
    return settings.OIDC_ISSUER.rstrip("/")


def groups_of(person: Person) -> list[Group]:
    """Empty unless one of them gives a role or the admin's rights: wards alone open nothing."""
    groups = [group for group in Group.objects.all() if group.name in person.groups]
    return groups if any(group.role or group.is_admin for group in groups) else []


@transaction.atomic
def arrive(person: Person, groups: list[Group], actor: Actor) -> Identity | None:
    """A stranger with no group leaves nothing behind. The identity has no user while it waits to be linked."""
    if not (groups or Identity.objects.filter(issuer=issuer(), subject=person.subject).exists()):
        return None
    with changes.by(lambda: actor):
        details = {name: getattr(person, name) for name in ("username", *_DETAILS)}
        identity, _ = Identity.objects.update_or_create(
            {**details, "seen": timezone.now()}, issuer=issuer(), subject=person.subject
        )
        if groups and not identity.user and not identity.namesakes().exists():
            make_account(identity)
    user = User.objects.select_for_update(no_key=True).filter(identity=identity, is_active=True, uses_sso=True).first()
    if user:
        author = user if any(group.changed_by_id == user.pk for group in groups) else None
        with changes.by(lambda: replace(actor, user=author)):
            _apply(user, identity, groups)
        identity.user = user
    return identity


@transaction.atomic
def make_account(identity: Identity) -> User:
    names = (identity.username + f"-{number}" * (number > 1) for number in count(1))
    free = next(name for name in names if not User.objects.filter(username__iexact=name).exists())
    identity.user = User.objects.create_user(
        free, uses_sso=True, **{name: getattr(identity, name) for name in _DETAILS}
    )
    identity.save(update_fields=["user"])
    return identity.user


@transaction.atomic
def link(identity: Identity, user: User) -> None:
    """From now on only this identity opens the account. Its groups apply at its next sign-in."""
    if not user.is_active:
        raise ValidationError(f"{user} is deactivated. Reactivate them first.")
    user.switch_to_sso()
    if earlier := Identity.objects.filter(user=user).first():
        earlier.delete()
        user.shut_out()
    identity.user = user
    identity.save(update_fields=["user"])


def _apply(user: User, identity: Identity, groups: list[Group]) -> None:
    roles = {group.role for group in groups}
    user.role = next((role for role in (Role.DOCTOR, Role.NURSE) if role in roles), "")
    user.is_admin = any(group.is_admin for group in groups)
    for name in _DETAILS:
        setattr(user, name, getattr(identity, name) or getattr(user, name))
    user.save(update_fields=["role", "is_admin", *_DETAILS])
    wards = Group.wards.through.objects.filter(group__in=groups).values("ward")
    user.wards.set(Ward.objects.filter(pk__in=wards))
    if not groups:
        user.shut_out()
