"""Works out what a list would change, by reading alone, and then does all of it or none."""

import hashlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, TypeVar

from django import forms
from django.core.exceptions import ValidationError
from django.db import IntegrityError, connection, transaction
from django.http import HttpRequest

from accounts.audit.requests import actor_of
from accounts.audit.trail import Actor
from accounts.models import Entry
from monitoring.lists.names import Places
from monitoring.lists.sheets import Layout, Row, Sheet
from patients.models import Stay

Form = TypeVar("Form", bound=forms.BaseForm)

_QUICK_CHANGES = 200


class Outcome(StrEnum):
    BAD = "bad"
    CHANGED = "changed"
    NEW = "new"
    UNCHANGED = "unchanged"


@dataclass
class Step:
    """What one row does."""

    outcome: Outcome
    text: str
    # Never name this in a template, which would call it.
    action: Callable[[], object] | None = None
    # What an admin should read before going ahead.
    warnings: list[str] = field(default_factory=list)
    row: int = 0


class Importer(ABC):
    """One kind of list. It sees each row in turn, and remembers what the earlier ones will do."""

    noun: ClassVar[str]
    layout: ClassVar[Layout]

    def __init__(self, rows: Sequence[Row], request: HttpRequest | None, invite: bool) -> None:
        self.rows, self.request, self.invite, self.places = rows, request, invite, Places()
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Load what the rows are compared with."""

    @abstractmethod
    def step(self, row: Row) -> Step:
        """Raises `ValidationError` for a bad row. Nothing may be written until the step's action is called."""

    def notes(self) -> list[str]:
        """About the list as a whole, once every row has been seen."""
        return []


def checked(form: Form) -> Form:
    """A page's form, with its errors raised as the row's."""
    if not form.is_valid():
        labelled = [
            f"{bound.label} “{str(bound.data or '')[:40]}”: {error}" for bound in form for error in bound.errors
        ]
        raise ValidationError([*labelled, *map(str, form.non_field_errors())])
    return form


class Plan:
    def __init__(
        self, kind: type[Importer], sheet: Sheet, request: HttpRequest | None = None, *, invite: bool = True
    ) -> None:
        """`request` is None on the command line."""
        self.noun, self._request = kind.noun, request
        importer, firsts = kind(sheet.rows, request, invite), dict[tuple[str, ...], int]()
        self.steps = [_step(importer, row, firsts) for row in sheet.rows]
        self.notes = [*importer.notes(), *sheet.notes]
        if connection.vendor == "sqlite" and self._changes > _QUICK_CHANGES and Stay.objects.current().exists():
            self.notes.append(
                "This site's database takes one writer at a time, so readings and alerts wait while the list is saved. "
                f"With patients in the beds, parts of {_QUICK_CHANGES} rows keep that to seconds."
            )

    @property
    def bad(self) -> list[Step]:
        return [step for step in self.steps if step.outcome == Outcome.BAD]

    @property
    def has_work(self) -> bool:
        return self._changes > 0

    @property
    def _changes(self) -> int:
        return sum(step.action is not None for step in self.steps)

    @property
    def summary(self) -> str:
        counts = Counter(step.outcome for step in self.steps)
        parts = ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in Outcome if counts[outcome])
        return f"{len(self.steps):,} row{'s' * (len(self.steps) != 1)} of {self.noun}: {parts}"

    @property
    def digest(self) -> str:
        """Differs if the plan would read differently."""
        shown = [(step.row, step.outcome, step.text, step.warnings) for step in self.steps]
        return hashlib.blake2s(repr((shown, self.notes)).encode(), digest_size=16).hexdigest()

    def apply(self) -> bool:
        """False, with nothing changed, if a row is bad or turns out to be."""
        if self.bad or not self.has_work:
            return not self.bad
        try:
            with transaction.atomic():
                for step in self.steps:
                    if step.action:
                        step.action()
                actor = actor_of(self._request) if self._request else Actor(None, Entry.Channel.SYSTEM, "import")
                actor.record(Entry.Action.CHANGED, detail=f"Imported {self.summary}")
        except ValidationError as error:
            step.outcome, step.text = Outcome.BAD, " ".join(error.messages)
        except IntegrityError:
            step.outcome, step.text = Outcome.BAD, "Someone else changed this at the same moment. Try again."
        return not self.bad


def _step(importer: Importer, row: Row, firsts: dict[tuple[str, ...], int]) -> Step:
    first = firsts.setdefault((*row.cells.values(), *row.rest), row.number)
    if fault := row.fault:
        step = Step(Outcome.BAD, fault)
    elif first != row.number:
        step = Step(
            Outcome.UNCHANGED,
            f"The same as row {first}.",
            warnings=["It is taken once. Check that neither is mistyped."],
        )
    else:
        try:
            step = importer.step(row)
        except ValidationError as error:
            step = Step(Outcome.BAD, " ".join(error.messages))
    step.row = row.number
    return step
