"""Reads a person from the provider's claims, whose shapes differ between providers."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

MOST_GROUPS = 5000
_UNSTORABLE = re.compile("[\0-\x1f\ud800-\udfff]")


class RefusedError(Exception):
    """The sign-in goes no further. The message is for the person, and `detail` is added for the audit trail."""

    def __init__(self, message: str, detail: str = "", status: int = 403) -> None:
        super().__init__(message)
        self.detail, self.status = detail, status


@dataclass(frozen=True)
class Person:
    subject: str
    username: str
    first_name: str
    last_name: str
    email: str
    groups: frozenset[str]


def groups_in(claims: Mapping[str, Any]) -> object:
    """The claim's name may be a URL with dots in it, or a path such as `realm_access.roles`."""
    if (name := settings.OIDC_GROUPS_CLAIM) in claims:
        return claims[name]
    found: object = claims
    for part in name.split("."):
        found = found.get(part) if isinstance(found, Mapping) else None
    return found


def person_of(claims: Mapping[str, Any]) -> Person:
    subject = claims.get("sub")
    if not (isinstance(subject, str) and 0 < len(subject) <= 255) or _UNSTORABLE.search(subject):
        raise RefusedError("The provider did not say who you are.", "Its `sub` claim is unusable.")
    email, groups = _email(claims), _groups(claims)
    names = (_text(claims, "preferred_username"), email, subject, "user")
    username = next(filter(None, (re.sub(r"[^\w.@+-]", "", unicodedata.normalize("NFKC", name)) for name in names)))
    first, last = _text(claims, "given_name"), _text(claims, "family_name")
    # Short enough to take a number, if it is in use.
    return Person(subject, username[:140], first if first or last else _text(claims, "name"), last, email, groups)


def _groups(claims: Mapping[str, Any]) -> frozenset[str]:
    groups, elsewhere = groups_in(claims), claims.get("_claim_names")
    left_out = groups is None and isinstance(elsewhere, Mapping) and settings.OIDC_GROUPS_CLAIM in elsewhere
    listed = groups if isinstance(groups, list) else [groups]
    if left_out or len(listed) > MOST_GROUPS:
        message = "You are in too many groups for the provider to list them. Tell an admin."
        raise RefusedError(message, "Have it send only the groups that Bedsite uses.")
    return frozenset(_UNSTORABLE.sub("\ufffd", str(group)) for group in listed if isinstance(group, str | int))


def _text(claims: Mapping[str, Any], name: str, longest: int = 150) -> str:
    value = claims.get(name)
    return _UNSTORABLE.sub("", value).strip()[:longest] if isinstance(value, str) else ""


def _email(claims: Mapping[str, Any]) -> str:
    """Alerts are sent to it, so one that the provider calls unverified is not taken."""
    try:
        validate_email(email := _text(claims, "email", 254))
    except ValidationError:
        return ""
    return "" if claims.get("email_verified") in (False, "false") else email
