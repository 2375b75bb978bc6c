"""Writes the rows that come every second from every bed."""

import json
import math
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
import orjson
from django.db import connection
from django.db.models import Field, FloatField, JSONField, Model


def insert(rows: Sequence[Model], *, unique: Sequence[str] = (), update: Sequence[str] = ()) -> None:
    """Where a stored row has the same `unique` fields, it takes the new row's `update` fields, if any are named.

    It does what `bulk_create` does, but sets no primary key. Django prepares each value by itself, which costs several
    times what PostgreSQL takes to store it, so there the rows travel as one JSON array.
    """
    if not rows:
        return
    model = type(rows[0])
    if connection.vendor == "postgresql" and (array := _as_json(rows)):
        with connection.cursor() as cursor:
            cursor.execute(_statement(model, tuple(unique), tuple(update)), [array])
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


@cache
def _written(model: type[Model]) -> list[Field]:
    return [field for field in model._meta.concrete_fields if field is not model._meta.auto_field]


def _as_json(rows: Sequence[Model]) -> str | None:
    """None if a value has no JSON form, such as infinity: one bed's odd value must not fail every bed's rows."""
    fields = _written(type(rows[0]))
    names = [field.attname for field in fields]
    values = [{name: getattr(row, name) for name in names} for row in rows]
    try:
        # orjson would write null for what is not finite.
        for field, name in zip(fields, names, strict=True):
            if isinstance(field, FloatField) and not all(math.isfinite(row[name] or 0) for row in values):
                return None
            if isinstance(field, JSONField):
                for row in values:
                    row[name] = orjson.Fragment(json.dumps(row[name], allow_nan=False))
        return orjson.dumps(values, default=_plain).decode()
    except (TypeError, ValueError):
        return None


@cache
def _statement(model: type[Model], unique: tuple[str, ...], update: tuple[str, ...]) -> str:
    def columns(fields: Sequence[str], table: str = "") -> str:
        return ", ".join(f'{table}"{model._meta.get_field(name).column}"' for name in fields)  # type: ignore[union-attr]

    table, names = model._meta.db_table, [field.attname for field in _written(model)]
    action = f"UPDATE SET ({columns(update)}) = ROW({columns(update, 'EXCLUDED.')})" if update else "NOTHING"
    conflict = f"ON CONFLICT ({columns(unique)}) DO {action}" if unique else ""
    source = f"json_populate_recordset(NULL::{table}, %s)"
    return f"INSERT INTO {table} ({columns(names)}) SELECT {columns(names)} FROM {source} {conflict}"


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return value.isoformat() if isinstance(value, datetime) else "\\x" + bytes.hex(value)
