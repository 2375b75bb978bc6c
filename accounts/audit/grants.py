"""Keeps track of access that admins gave themselves, so that what they do with it can be flagged."""

from collections.abc import Collection
from typing import Any

from accounts.models import Role, SelfGrant, User

_RANKS: dict[str, int] = {"": 0, Role.DISPLAY: 1, Role.NURSE: 2, Role.DOCTOR: 3}


def role_changed(author: User | None, user: User, old: str) -> bool:
    """Returns whether they raised their own role."""
    standing = user.self_grants.filter(ward=None)
    if author != user:
        standing.filter(by=user).delete()
        return False
    if _RANKS[user.role] > _RANKS[old]:
        standing.get_or_create(user=user, by=user, defaults={"role_before": old})
        return True
    standing.filter(by=user, role_before__in=[role for role in _RANKS if _RANKS[role] >= _RANKS[user.role]]).delete()
    return False


def wards_changed(author: User | None, user: User, old: Collection[Any], new: Collection[Any]) -> bool:
    """Returns whether they gave themselves a ward."""
    user.self_grants.filter(ward__in=[ward.uuid for ward in old if ward not in new]).delete()
    taken = [ward for ward in new if ward not in old and author == user]
    SelfGrant.objects.bulk_create(SelfGrant(user=user, by=user, ward=ward.uuid) for ward in taken)
    return bool(taken)


def password_set(signed_in: object, user: User) -> bool:
    """Returns whether an admin chose the password of another person's account, and so can sign in as them."""
    user.self_grants.exclude(by=user).delete()
    if not (isinstance(signed_in, User) and signed_in.is_admin and signed_in != user and user.is_person):
        return False
    SelfGrant.objects.create(user=user, by=signed_in)
    return True


def can_confirm(admin: User, user: User) -> bool:
    return admin != user and user.self_grants.exclude(by=admin).exists()


def confirm(admin: User, user: User) -> None:
    user.self_grants.exclude(by=admin).delete()
