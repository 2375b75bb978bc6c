"""Whether the parts behind the pages are doing their work. A process that is alive but idle does not count."""

from dataclasses import dataclass

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error as DatabaseFailure
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from devices.ingest import condition
from monitoring.models import Heartbeat

LATE_SECONDS = 10


@dataclass(frozen=True)
class Health:
    """Seconds since each part last did its work: infinite if it never has."""

    scheduler_lag: float
    shard_lags: tuple[float, ...]

    @classmethod
    def now(cls) -> "Health":
        times = dict(Heartbeat.objects.values_list("name", "time"))
        now = timezone.now()

        def lag(name: str) -> float:
            return (now - times[name]).total_seconds() if name in times else float("inf")

        shards = range(settings.ANALYSIS_SHARDS)
        return cls(lag(Heartbeat.SCHEDULER), tuple(lag(Heartbeat.of_shard(shard)) for shard in shards))

    @property
    def analysis(self) -> bool:
        return max(self.shard_lags) < LATE_SECONDS

    @property
    def scheduler(self) -> bool:
        return self.scheduler_lag < LATE_SECONDS

    def to_json(self) -> dict[str, bool]:
        return {"database": condition.is_storing(), "analysis": self.analysis, "scheduler": self.scheduler}


@login_not_required
@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        parts = Health.now().to_json()
    except DatabaseFailure:
        parts = {"database": False}
    return JsonResponse(parts, status=200 if all(parts.values()) else 503)
