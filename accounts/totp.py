"""Two-step sign-in with an authenticator app. A session is signed in only once its code has been checked."""

from base64 import b32encode
from secrets import token_hex
from urllib.parse import quote

import segno
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction

from accounts import encryption
from accounts.models import Authenticator, User

_KEY_BYTES = 20


def is_set_up(user: User) -> bool:
    return Authenticator.objects.filter(user=user, confirmed=True).exists()


def is_unreadable(user: User) -> bool:
    """Whether the server lacks the encryption key for their app's key. No code is accepted then."""
    return any(encryption.is_unreadable(app.key) for app in Authenticator.objects.filter(user=user, confirmed=True))


def is_required(user: User) -> bool:
    return user.totp_required or (settings.TOTP_FOR_ALL and not user.is_display)


def must_set_up(user: User) -> bool:
    return is_required(user) and not is_set_up(user)


def draft_for(user: User) -> Authenticator:
    """The user's unconfirmed authenticator. It is not used for sign-in until `confirm` accepts one of its codes."""
    draft, _ = Authenticator.objects.get_or_create(user=user, defaults={"key": token_hex(_KEY_BYTES)})
    if draft.confirmed:
        raise PermissionDenied("Two-step sign-in is set up already.")
    if encryption.is_unreadable(draft.key):
        draft.key = token_hex(_KEY_BYTES)
        draft.save(update_fields=["key"])
    return draft


def key_of(app: Authenticator) -> str:
    key = _base32(app)
    return " ".join(key[first : first + 4] for first in range(0, len(key), 4))


def qr_code_of(app: Authenticator) -> str:
    url = f"otpauth://totp/{quote(f'Bedsite:{app.user.username}')}?secret={_base32(app)}&issuer=Bedsite"
    return segno.make(url).svg_inline(omitsize=True, light="#fff", title="QR code of the key")


@transaction.atomic
def confirm(user: User, code: str) -> bool:
    if app := _verified(user, code, confirmed=False):
        app.confirmed = True
        app.save(update_fields=["confirmed"])
    return bool(app)


@transaction.atomic
def verify(user: User, code: str) -> bool:
    """A code works once."""
    return bool(_verified(user, code, confirmed=True))


def end_wait(user: User) -> None:
    Authenticator.objects.filter(user=user).update(failures=0, failed=None)


def remove(user: User) -> None:
    Authenticator.objects.filter(user=user).delete()


def _base32(app: Authenticator) -> str:
    return b32encode(bytes.fromhex(app.key)).decode()


def _verified(user: User, code: str, *, confirmed: bool) -> Authenticator | None:
    app = Authenticator.objects.select_for_update().filter(user=user, confirmed=confirmed).first()
    return app if app and app.accepts("".join(code.split())) else None
