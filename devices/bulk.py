"""Writes the rows that come every second from every bed."""

import json
from collections.abc import Sequence
from datetime import datetime

from django.db import connection
from django.db.models import Model


def insert(rows: Sequence[Model], *, unique: Sequence[str] = (), update: Sequence[str] = ()) -> None:
    """Where a stored row has the same `unique` fields, it takes the new row's `update` fields, if any are named.

    It does what `bulk_create` does, but sets no primary key. Django prepares each value by itself, which costs several
    times what PostgreSQL takes to store it, so there the rows travel as one JSON array.
    """
    if not rows:
        return
    model = type(rows[0])
    names = [field.attname for field in model._meta.concrete_fields if field is not model._meta.auto_field]
    if connection.vendor == "postgresql" and (array := _as_json(rows, names)):
        with connection.cursor() as cursor:
            cursor.execute(_statement(model, names, unique, update), [array])
    else:
        model._default_manager.bulk_create(
            rows,
            ignore_conflicts=bool(unique and not update),
            update_conflicts=bool(update),
            unique_fields=unique,
            update_fields=update,
        )


def save(rows: Sequence[Model]) -> None:
    """Insert rows whose primary key is known, or write them over the stored ones."""
    if rows:
        model = type(rows[0])
        insert(rows, unique=[model._meta.pk.name], update=other_fields(model))


def other_fields(model: type[Model]) -> list[str]:
    """All but the primary key."""
    return [field.name for field in model._meta.fields if not field.primary_key]


def _as_json(rows: Sequence[Model], names: Sequence[str]) -> str | None:
    """None if a value has no JSON form, such as infinity: one bed's odd value must not fail every bed's rows."""
    values = [{name: getattr(row, name) for name in names} for row in rows]
    try:
        return json.dumps(values, default=_text, allow_nan=False)
    except (TypeError, ValueError):
        return None


def _statement(model: type[Model], names: Sequence[str], unique: Sequence[str], update: Sequence[str]) -> str:
    def columns(fields: Sequence[str], table: str = "") -> str:
        return ", ".join(f'{table}"{model._meta.get_field(name).column}"' for name in fields)  # type: ignore[union-attr]

    table = model._meta.db_table
    action = f"UPDATE SET ({columns(update)}) = ROW({columns(update, 'EXCLUDED.')})" if update else "NOTHING"
    conflict = f"ON CONFLICT ({columns(unique)}) DO {action}" if unique else ""
    source = f"json_populate_recordset(NULL::{table}, %s)"
    return f"INSERT INTO {table} ({columns(names)}) SELECT {columns(names)} FROM {source} {conflict}"


def _text(value: datetime | bytes) -> str:
    return value.isoformat() if isinstance(value, datetime) else "\\x" + bytes.hex(value)
