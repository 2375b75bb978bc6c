"""Collects the patients that a request or a socket touches, and writes the audit entries.

`accounts.audit.hooks` reports every patient's row that is loaded or saved, so most views need do nothing. A view that
uses `values()` or `update()`, which send no signal, calls `mark_viewed` or `mark_changed` itself.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from django.conf import settings
from django.core.cache import caches
from django.utils.module_loading import import_string

from accounts.models import Entry, User

FOLD_SECONDS = 600
FOLD_BACKGROUND_SECONDS = 3600

# A model's label and a primary key: a patient, or a row that belongs to one.
RowKey = tuple[str, Any]
PATIENT = "patients.Patient"


@dataclass
class Touched:
    loaded: set[RowKey] = field(default_factory=set)
    saved: set[RowKey] = field(default_factory=set)
    # Whether a row of no patient was saved, and whether the view wrote an entry of its own.
    others_saved: bool = False
    recorded: bool = False


@dataclass(frozen=True)
class Actor:
    """The user who made a request, and its channel, route, address and token."""

    user: User | None
    channel: str
    route: str = ""
    path: str = ""
    address: str = ""
    token: UUID | None = None

    def record(self, action: str, patient: UUID | None = None, **facts: Any) -> None:
        """`facts` are more of the entry's fields, such as `detail`."""
        self._entry(action, patient, **facts).save()
        if collected := touched.get():
            collected.recorded = True

    def record_patients(self, action: str, patients: Collection[int], detail: str = "") -> None:
        if patients and self.user:
            identified = import_string(settings.AUDIT_IDENTIFY_PATIENTS)(patients, self.user)
            Entry.objects.bulk_create(self._entry(action, uuid, detail=detail, **flags) for uuid, flags in identified)

    def record_views(self, patients: Collection[int], fold_seconds: int) -> None:
        """Record views, skipping repeats within `fold_seconds`.

        The cache is per process: losing it only adds an entry.
        """
        assert self.user
        if not patients:
            return
        # A view under access that they have since given themselves is no repeat.
        grant = self.user.is_admin and self.user.self_grants.order_by("pk").values_list("pk", flat=True).last()
        actor = f"{self.user.uuid}:{self.token}:{self.route}:{self.address}:{fold_seconds}:{grant}"
        keys = {f"{actor}:{patient}": patient for patient in patients}
        fresh = keys.keys() - caches["audit"].get_many(keys).keys()
        self.record_patients(Entry.Action.VIEWED, [keys[key] for key in fresh])
        caches["audit"].set_many(dict.fromkeys(fresh, True), fold_seconds)

    def _entry(self, action: str, patient: UUID | None, **facts: Any) -> Entry:
        return Entry(
            username=self.user.username if self.user else "",
            user=self.user.uuid if self.user else None,
            action=action,
            patient=patient,
            channel=self.channel,
            route=self.route[:100],
            path=self.path[:200],
            address=self.address[:45],
            token=self.token,
            **facts,
        )


touched: ContextVar[Touched | None] = ContextVar("touched", default=None)


@contextmanager
def collect() -> Iterator[Touched]:
    """Collect the rows loaded and saved inside the block. An enclosing `collect` does not see them."""
    collected = Touched()
    outer = touched.set(collected)
    try:
        yield collected
    finally:
        touched.reset(outer)


def mark_viewed(*patient_pks: int) -> None:
    if collected := touched.get():
        collected.loaded.update((PATIENT, pk) for pk in patient_pks)


def mark_changed(*patient_pks: int) -> None:
    if collected := touched.get():
        collected.saved.update((PATIENT, pk) for pk in patient_pks)
