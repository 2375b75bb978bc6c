"""Records who changed a watched row, from what to what, in the transaction that changes it.

It listens to `save`, `delete` and many-to-many managers. `update` and `bulk_create` send no signal, and go unrecorded.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import cache
from typing import Any

from django.apps import apps
from django.db.models import Model
from django.db.models.signals import m2m_changed, post_save, pre_delete, pre_save

from accounts.audit import grants
from accounts.audit.trail import Actor
from accounts.audit.watched import WATCHED, Watch
from accounts.models import Entry, User

_HIDDEN = "(hidden)"

# A function, because the API learns who the user is only inside the view.
_author: ContextVar[Callable[[], Actor] | None] = ContextVar("author", default=None)


@contextmanager
def by(author: Callable[[], Actor]) -> Iterator[None]:
    """Changes are recorded only inside this. Every request is."""
    outer = _author.set(author)
    try:
        yield
    finally:
        _author.reset(outer)


def by_command(name: str) -> AbstractContextManager[None]:
    return by(lambda: Actor(None, Entry.Channel.SYSTEM, name))


def author() -> Actor | None:
    return found() if (found := _author.get()) else None


def note(actor: Actor, row: Model, detail: str, kind: str = "", **facts: Any) -> None:
    """Record a change that shows in no watched field."""
    watch = _watch(row)
    subject, kind = watch.name.format(row), kind or watch.kind
    facts |= {"kind": kind, "subject": subject, "subject_id": getattr(row, "uuid", None)}
    actor.record(Entry.Action.CHANGED, detail=detail, **facts)


def connect() -> None:
    for model in apps.get_models():
        if model._meta.label in WATCHED:
            pre_save.connect(_before_save, model)
            post_save.connect(_after_save, model)
            pre_delete.connect(_before_delete, model)
    for through in _watched_sets():
        m2m_changed.connect(_set_changed, through)


def _watch(row: Model | type[Model]) -> Watch:
    return WATCHED[row._meta.label]


def _names(row: Model | type[Model], *, sets: bool = False) -> list[str]:
    watch = _watch(row)
    names = f"{watch.shown} {watch.access} {watch.hidden}".split()
    return [name for name in names if bool(row._meta.get_field(name).many_to_many) == sets]


@cache
def _watched_sets() -> dict[type[Model], tuple[type[Model], str]]:
    """Each watched many-to-many field's model and name, by the table that holds it."""
    models = [model for model in apps.get_models() if model._meta.label in WATCHED]
    return {getattr(model, name).through: (model, name) for model in models for name in _names(model, sets=True)}


def _saved_names(row: Model, update_fields: Iterable[str] | None) -> list[str]:
    only = update_fields and {row._meta.get_field(name).name for name in update_fields}
    return [name for name in _names(row) if not only or name in only]


def _before_save(sender: type[Model], instance: Model, update_fields: Iterable[str] | None, **_: Any) -> None:
    if _author.get() and instance.pk and _saved_names(instance, update_fields):
        instance.__dict__["_stored"] = sender._base_manager.filter(pk=instance.pk).first()


def _after_save(instance: Model, created: bool, update_fields: Iterable[str] | None, **_: Any) -> None:
    stored = instance.__dict__.pop("_stored", None)
    if not (actor := author()):
        return
    if created:
        access = [name for name in _names(instance) if name in _watch(instance).access.split()]
        note(actor, instance, "Added", new=_summary(instance, leave_out=access))
        _compare(actor, type(instance)(), instance, access)
    elif stored:
        _compare(actor, stored, instance, _saved_names(instance, update_fields))


def _before_delete(instance: Model, **_: Any) -> None:
    if actor := author():
        note(actor, instance, "Removed", old=_summary(instance))


def _compare(actor: Actor, before: Model, row: Model, names: list[str]) -> None:
    for name in names:
        field: Any = row._meta.get_field(name)
        if (old := field.value_from_object(before)) != field.value_from_object(row):
            own = isinstance(row, User) and name == "role" and grants.role_changed(actor.user, row, old)
            _record(actor, row, name, _text(before, name), _text(row, name), own)


def _set_changed(sender: type[Model], instance: Model, action: str, pk_set: set | None, **_: Any) -> None:
    if not (actor := author()):
        return
    model, name = _watched_sets()[sender]
    if action.startswith("pre_"):
        # It may be changed from either end: a user's wards, or a ward's members.
        others = {name: instance} if pk_set is None else {"pk__in": pk_set}
        rows = [instance] if isinstance(instance, model) else model._base_manager.filter(**others)
        instance.__dict__["_sets"] = [(row, _members(row, name)) for row in rows]
        return
    for row, old in instance.__dict__.pop("_sets", []):
        if (new := _members(row, name)) != old:
            own = isinstance(row, User) and grants.wards_changed(actor.user, row, old, new)
            _record(actor, row, name, ", ".join(map(str, old)), ", ".join(map(str, new)), own)


def _members(row: Model, name: str) -> list[Model]:
    # Not `.all()`, which may answer from what was prefetched.
    return list(getattr(row, name).filter())


def _record(actor: Actor, row: Model, name: str, old: str, new: str, self_granted: bool) -> None:
    kind = Entry.Kind.ACCESS if name in _watch(row).access.split() else ""
    note(actor, row, "", kind, field=name, old=old, new=new, self_granted=self_granted)


def _summary(row: Model, leave_out: Iterable[str] = ()) -> str:
    texts = {name: _text(row, name) for name in _names(row) if name not in leave_out}
    return "; ".join(f"{field_name(name)}: {text}" for name, text in texts.items() if text and text != "no")


def field_name(name: str) -> str:
    plain = {"totp_required": "two-step required", "uses_sso": "single sign-on", "token_digest": "token"}
    return plain.get(name) or name.removeprefix("is_").replace("_", " ")


def _text(row: Model, name: str) -> str:
    value = getattr(row, name)
    if value is None or value == "":
        return ""
    if name in _watch(row).hidden.split():
        return getattr(row, f"shown_{name}", _HIDDEN)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
    return value.username if isinstance(value, User) else str(value)
