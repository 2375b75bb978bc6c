"""The summarised rates of many patients, as plain numbers. A ward's half hour is over a thousand rows."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from operator import itemgetter
from typing import Any

from django.db.models import FloatField, Func, QuerySet

from monitoring.models import Run, Summary
from monitoring.queries import Among, compiled_once

# The start of a summary in Unix seconds, and its heart and breathing rates.
Rates = tuple[float, float | None, float | None]


class _UnixSeconds(Func):
    """Making a datetime of each row would cost more than all the rest of the query."""

    template = "ROUND(DATE_PART('epoch', %(expressions)s))"
    output_field = FloatField()

    def as_sqlite(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        return self.as_sql(compiler, connection, template="ROUND((JULIANDAY(%(expressions)s) - 2440587.5) * 86400)")


@compiled_once
def _rows(patient_ids: Collection[int], span: int, start: datetime, end: datetime) -> QuerySet[Summary, tuple]:
    runs = Run.objects.filter(Among("patient", patient_ids), shown=True)
    rows = Summary.objects.filter(run__in=runs, span=span, time__gte=start, time__lte=end)
    return rows.exclude(hr=None, rr=None).values_list("run__patient", _UnixSeconds("time"), "hr", "rr")


def rates_of(patient_ids: Collection[int], span: int, start: datetime, end: datetime) -> dict[int, list[Rates]]:
    """By patient id, oldest first, without the summaries that have neither rate."""
    found: dict[int, list[Rates]] = defaultdict(list)
    for patient_id, time, hr, rr in _rows(patient_ids, span, start, end):
        found[patient_id].append((time, hr, rr))
    return {patient_id: sorted(rates, key=itemgetter(0)) for patient_id, rates in found.items()}
