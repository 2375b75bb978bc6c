"""Takes back what was pushed under a patient, when a correction dated in the past shows that it was not theirs.

It runs in the correction's transaction, since the summaries that say what was pushed are removed soon after.
"""

from datetime import timedelta
from typing import Any

from django.db.models import Q

from devices.models import Assignment
from monitoring.fhir import bundles, pushing
from monitoring.fhir.models import Progress
from monitoring.fhir.observations import SUMMARISED
from monitoring.fhir.resources import Json
from patients.models import Stay

_PER_BUNDLE = 250


def follow_stays(ended: list[Stay], undone: Stay | None = None, **_: Any) -> None:
    # An undone discharge names a stay whose end has not moved.
    _retract_after_end(Q(run__stay__in=[stay for stay in ended if stay != undone]), [stay.end for stay in ended])


def follow_assignments(assignments: list[Assignment], **_: Any) -> None:
    _retract_after_end(Q(run__assignment__in=assignments), [assignment.end for assignment in assignments])


def _retract_after_end(changed: Q, new_ends: list[Any]) -> None:
    found = Progress.objects.filter(changed).select_related(
        "push__ward", "run__patient", "run__stay", "run__assignment"
    )
    for progress in found.select_for_update(of=["self"]).order_by("pk"):
        run, push, ended = progress.run, progress.push, pushing.end_of(progress.run)
        if ended is None or ended not in new_ends or progress.reached <= ended:
            continue
        wrong: list[Json] = []
        for measure in SUMMARISED:
            span = timedelta(seconds=measure.span)
            rows = measure.of_runs([run.pk]).filter(time__gt=max(ended, push.since) - span)
            wrong += map(measure.resource, rows.filter(time__lte=progress.reached - span).order_by("time"))
        for first in range(0, len(wrong), _PER_BUNDLE):
            bundle = bundles.retraction_of(run.patient, wrong[first : first + _PER_BUNDLE])
            pushing.post_bundle(push, run.patient, bundle, label="FHIR retraction")
