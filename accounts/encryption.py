"""Columns that are encrypted at rest, with AES-256-GCM under the first of `settings.ENCRYPTION_KEYS`.

A stored value reads `encrypted:VERSION:KEY_ID:BASE64`. Anything else was stored before its column was encrypted.
"""

import json
import os
import re
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django import forms
from django.apps import apps
from django.conf import settings
from django.core.exceptions import FieldError
from django.db import DEFAULT_DB_ALIAS, migrations, models, transaction
from django.db.models.functions import Cast
from django.db.models.lookups import Exact

_STORED = re.compile(r"encrypted:(?P<version>\d+):(?P<key_id>[0-9a-f]{8}):(?P<body>.*)", re.DOTALL)
_NONCE_BYTES = 12
_BATCH_ROWS = 200


def derive_key(secret: str, purpose: str, salt: bytes | None = None) -> bytes:
    return HKDF(SHA256(), length=32, salt=salt, info=f"bedsite {purpose}".encode()).derive(secret.encode())


@cache
def key_id(secret: str) -> str:
    """Names a key without giving it away."""
    return derive_key(secret, "key id")[:4].hex()


def key_with_id(wanted: str) -> str | None:
    return next((secret for secret in settings.ENCRYPTION_KEYS if key_id(secret) == wanted), None)


def key_id_of(stored: str) -> str | None:
    """None for a value that is not encrypted."""
    return match["key_id"] if (match := _STORED.fullmatch(stored)) else None


def encrypt(text: str) -> str:
    secret, nonce = settings.ENCRYPTION_KEYS[0], os.urandom(_NONCE_BYTES)
    body = nonce + _cipher(secret).encrypt(nonce, text.encode(), None)
    return f"encrypted:1:{key_id(secret)}:{urlsafe_b64encode(body).decode()}"


def decrypt(stored: str) -> str | None:
    """None if the key is missing or the value is damaged. A value that is not encrypted comes back as it is."""
    if not (match := _STORED.fullmatch(stored)):
        return stored
    if match["version"] != "1" or not (secret := key_with_id(match["key_id"])):
        return None
    try:
        body = urlsafe_b64decode(match["body"])
        return _cipher(secret).decrypt(body[:_NONCE_BYTES], body[_NONCE_BYTES:], None).decode()
    except (InvalidTag, ValueError):
        return None


@cache
def _cipher(secret: str) -> AESGCM:
    return AESGCM(derive_key(secret, "columns"))


class Unreadable:
    """Stands for a value that cannot be decrypted. It is empty, and saving it writes back what was stored."""

    stored: str


class _UnreadableText(Unreadable, str):
    pass


class _UnreadableJSON(Unreadable, dict):
    pass


def is_unreadable(value: object) -> bool:
    return isinstance(value, Unreadable)


class _IsEmpty(Exact):
    def get_prep_lookup(self) -> Any:
        if self.rhs not in ("", None):
            raise FieldError("An encrypted column can only be compared with an empty value.")
        return self.rhs


class EncryptedTextField(models.TextField):
    """Empty text and NULL are stored as they are, and are all that a query can look for."""

    _unreadable: type[Unreadable] = _UnreadableText

    def from_db_value(self, stored: str | None, *_: Any) -> Any:
        if stored is None:
            return None
        if (text := decrypt(stored)) is not None:
            return self._from_text(text)
        value = self._unreadable()
        value.stored = stored
        return value

    def get_prep_value(self, value: Any) -> str | None:
        if isinstance(value, Unreadable):
            return value.stored
        if value is None:
            return None
        text = self._to_text(value)
        return text and encrypt(text)

    def get_lookup(self, lookup_name: str) -> Any:
        if lookup_name == "isnull":
            return super().get_lookup(lookup_name)
        return _IsEmpty if lookup_name == "exact" else None

    def _from_text(self, text: str) -> Any:
        return text

    def _to_text(self, value: Any) -> str:
        return str(value)


class EncryptedJSONField(EncryptedTextField):
    _unreadable = _UnreadableJSON
    empty_strings_allowed = False

    def to_python(self, value: Any) -> Any:
        return value

    def value_to_string(self, obj: models.Model) -> Any:
        return self.value_from_object(obj)

    def formfield(self, *args: Any, **kwargs: Any) -> Any:
        return models.Field.formfield(self, **{"form_class": forms.JSONField, **kwargs})

    def _from_text(self, text: str) -> Any:
        return json.loads(text) if text else None

    def _to_text(self, value: Any) -> str:
        return json.dumps(value)


def encrypted_fields() -> list[EncryptedTextField]:
    fields = (field for model in apps.get_models() for field in model._meta.local_concrete_fields)
    return [field for field in fields if isinstance(field, EncryptedTextField)]


def stored_values(field: models.Field, using: str = DEFAULT_DB_ALIAS) -> Iterator[tuple[Any, str]]:
    """Each row's primary key and its value as the database holds it, unless that is empty. Newest first."""
    rows = rest = _rows(field, using).order_by("-pk").values_list("pk", "as_stored")
    while batch := list(rest[:_BATCH_ROWS]):
        yield from ((pk, stored) for pk, stored in batch if stored)
        rest = rows.filter(pk__lt=batch[-1][0])


def encrypt_column(field: models.Field, using: str = DEFAULT_DB_ALIAS) -> int:
    """Put every readable value under the current key. Safe while the site runs. Returns how many it changed."""
    current = key_id(settings.ENCRYPTION_KEYS[0])

    def renew(stored: str) -> str | None:
        text = None if key_id_of(stored) == current else decrypt(stored)
        return None if text is None else encrypt(text)

    return _rewrite(field, using, renew)


def encrypt_existing(model: str, *field_names: str) -> migrations.RunPython:
    """The operation for a migration to list after it has altered these fields of `app_label.Model`."""

    def for_each_field(action: Callable[[models.Field, str], object]) -> Any:
        def run(historical: Any, editor: Any) -> None:
            for name in field_names:
                action(historical.get_model(model)._meta.get_field(name), editor.connection.alias)

        return run

    return migrations.RunPython(
        for_each_field(encrypt_column), for_each_field(lambda field, using: _rewrite(field, using, decrypt))
    )


def _rows(field: models.Field, using: str) -> Any:
    return field.model._base_manager.using(using).annotate(as_stored=Cast(field.name, models.TextField())).order_by()


def _rewrite(field: models.Field, using: str, change: Callable[[str], str | None]) -> int:
    changed, values = 0, stored_values(field, using)
    # In short transactions: the outbox can be large, and ingest needs SQLite's one write lock.
    while batch := [(pk, stored, change(stored)) for pk, stored in islice(values, _BATCH_ROWS)]:
        with transaction.atomic(using):
            for pk, stored, new in batch:
                if new is not None:
                    # Only if it still holds what was read: somebody may have saved a new secret since.
                    row = _rows(field, using).filter(pk=pk, as_stored=stored)
                    changed += row.update(**{field.name: models.Value(new, models.TextField())})
    return changed
