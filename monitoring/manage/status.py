import math
from importlib.metadata import version

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error as DatabaseFailure
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_LATEST

from accounts import secrets
from accounts.permissions import for_admins
from monitoring.analysis.health import LATE_SECONDS, Health
from monitoring.backups import backup_status, key_problems
from monitoring.manage.figures import Figures
from monitoring.manage.metrics import exposition


@login_not_required
@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        health = Health.now()
        parts = health.to_json() | ({"background": False} if health.other_faults else {})
    except DatabaseFailure:
        parts = {"database": False}
    return JsonResponse(parts, status=200 if all(parts.values()) else 503)


@login_not_required
@never_cache
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    if not constant_time_compare(
        secrets.from_header(request.headers.get("Authorization", "")) or "", settings.METRICS_TOKEN
    ):
        return HttpResponse(status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(exposition(), CONTENT_TYPE_LATEST)


@for_admins
@require_safe
def status(request: HttpRequest) -> HttpResponse:
    figures = Figures.now()
    lags = {"Scheduler": figures.health.scheduler_lag}
    lags |= {f"Analysis, shard {shard}": lag for shard, lag in enumerate(figures.health.shard_lags)}
    context = {
        "figures": figures,
        "parts": [(name, lag < LATE_SECONDS, lag if math.isfinite(lag) else None) for name, lag in lags.items()],
        "jobs": sorted(figures.health.jobs, key=lambda each: (not each.state.is_fault, not each.job.critical)),
        "backup": backup_status(),
        "key_problems": key_problems(),
        "never": math.inf,
        "release": version("bedsite"),
        "embedded": settings.EMBEDDED,
        "keep_days": {"Raw samples": settings.KEEP_RAW_DAYS, "Single readings": settings.KEEP_READINGS_DAYS},
    }
    return render(request, "manage/status.html", context)
