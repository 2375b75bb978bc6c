"""All that a screen needs to be right again after any lost push. It comes from the database alone."""

import time
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import Any, ClassVar

from django.db.models import QuerySet

from accounts.audit import trail
from monitoring.alerts.board import fingerprints
from monitoring.analysis.health import Health
from monitoring.push import vitals
from monitoring.queries import Among, compiled_once
from patients.models import Stay, Ward

EVERY_SECONDS = 4
_EARLY_SECONDS = 0.05


def sync_of(ward: Ward) -> dict[str, Any]:
    return Round([ward.pk]).sync(ward.pk)


def seconds_to_next_round() -> float:
    """A timer may fire a little early, which must not count as the round before."""
    return EVERY_SECONDS + _EARLY_SECONDS - (time.monotonic() + _EARLY_SECONDS) % EVERY_SECONDS


@compiled_once
def _stays_on(ward_ids: Collection[int]) -> QuerySet[Stay, Any]:
    current = Stay.objects.current().filter(Among("bed__ward", ward_ids))
    return current.values_list("pk", "uuid", "patient", "bed__uuid", "bed__ward", named=True)


class Round:
    """The syncs of several wards, read together in as many queries as one ward's takes.

    A server's sockets wake at the same moment and `join`, and the first to ask for its sync reads them all. Both run
    on the one thread that sockets have for the database, so there is no lock.
    """

    _open: ClassVar["Round | None"] = None

    def __init__(self, ward_ids: Collection[int] = ()) -> None:
        self._ward_ids = set(ward_ids)

    @classmethod
    def join(cls, ward_id: int) -> "Round":
        cls._open = joined = cls._open or cls()
        joined._ward_ids.add(ward_id)
        return joined

    def sync(self, ward_id: int) -> dict[str, Any]:
        if Round._open is self:
            Round._open = None
        sync, patient_ids = self._syncs[ward_id]
        trail.mark_viewed(*patient_ids)
        return sync | {"now": time.time()}

    @cached_property
    def _syncs(self) -> dict[int, tuple[dict[str, Any], list[int]]]:
        stays = _stays_on(self._ward_ids)
        by_ward = defaultdict(list)
        for stay in stays:
            by_ward[stay.bed__ward].append(stay)
        health, revisions = Health.now().to_json(), fingerprints(self._ward_ids)
        stay_ids = [stay.pk for stay in stays]
        readings, worn = vitals.of_stays(stay_ids), vitals.of_wearables(stay_ids)

        def of_ward(ward_id: int) -> dict[str, Any]:
            here = by_ward[ward_id]
            return {
                "type": "sync",
                "health": health,
                # A screen that shows another revision fetches the alerts and tiles again.
                "revision": revisions[ward_id],
                "stays": [str(stay.uuid) for stay in here],
                "beds": [vitals.as_json(readings[s.pk], s.bed__uuid, s.uuid) for s in here if s.pk in readings],
                "wearables": [value for stay in here for value in worn[stay.pk]],
            }

        return {pk: (of_ward(pk), [stay.patient for stay in by_ward[pk]]) for pk in self._ward_ids}
