import math
from collections.abc import Callable, Iterator
from datetime import datetime

from django.db import Error as DatabaseFailure
from django.utils import timezone
from prometheus_client import REGISTRY, CollectorRegistry, Gauge, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitoring.alerts.kinds import Priority
from monitoring.analysis.health import Health, JobHealth
from monitoring.manage.problems import Survey

OPEN_SOCKETS = Gauge("bedsite_open_sockets", "Websockets open in this process", ["kind"])

_GAUGES = {
    "devices_sending": "Devices heard from in the last 30 s",
    "packets_lost": "Packets that never came, by the gaps in their sequence",
    "packets_waiting": "Packets stored but not yet analysed",
    "backfills_waiting": "Stretches of the past that are still to be analysed",
    "outbox_waiting": "Messages not yet delivered",
    "outbox_oldest_seconds": "Age of the oldest message not yet delivered",
    "database_bytes": "Size of the database",
    "disk_free_bytes": "Free space in the data folder",
}
_SURVEY_GAUGES: dict[str, tuple[str, Callable[[Survey], float | None]]] = {
    "beds_unmonitored": ("Occupied beds with no working sensor", lambda now: len(now.beds_unmonitored)),
    "devices_losing_packets": ("Devices with heavy loss of late", lambda now: len(now.devices_losing_packets)),
    "wards_without_escalation": ("Wards with nobody to escalate to", lambda now: len(now.wards_without_escalation)),
    "mail_up": ("1 while a mail server is set and answers", lambda now: now.mail_answers),
    "hl7_waiting": ("HL7 messages that wait to be settled", lambda now: now.feed.waiting),
    "hl7_silence_seconds": (
        "Since the last HL7 message, if the feed is in use",
        lambda now: _seconds_since(now.feed.heard) if now.feed.in_use else None,
    ),
    "backup_age_seconds": ("Since the last good backup", lambda now: _seconds_since(now.backup.made)),
}
_JOB_GAUGES: dict[str, tuple[str, Callable[[JobHealth], float | None]]] = {
    "healthy": ("0 while a job fails, hangs or falls behind", lambda each: not each.state.is_fault),
    "lag_seconds": ("Since a job last finished its work", lambda each: each.seconds_since_work),
    "waiting": ("Rows of work that a job has still to do", lambda each: each.waiting),
}


class _Installation(Collector):
    def collect(self) -> Iterator[Metric]:
        try:
            survey = Survey.now()
            problems = survey.problems
        except DatabaseFailure:
            survey = None
        storing = bool(survey and survey.figures.health.storing)
        yield GaugeMetricFamily("bedsite_storing", "1 while the database takes this process's packets", storing)
        if survey is None:
            return
        figures = survey.figures
        yield CounterMetricFamily("bedsite_packets_stored", "Packets ever stored", figures.packets_stored)
        for name, meaning in _GAUGES.items():
            yield GaugeMetricFamily(f"bedsite_{name}", meaning, getattr(figures, name))
        yield GaugeMetricFamily("bedsite_scheduler_lag_seconds", "Since it last ran", figures.health.scheduler_lag)
        lag = GaugeMetricFamily("bedsite_analysis_lag_seconds", "Since a shard's last pass began", labels=["shard"])
        for shard, seconds in enumerate(figures.health.shard_lags):
            lag.add_metric([str(shard)], seconds)
        yield lag
        yield from _of_jobs(figures.health)
        for name, (meaning, value_of) in _SURVEY_GAUGES.items():
            if (value := value_of(survey)) is not None:
                yield GaugeMetricFamily(f"bedsite_{name}", meaning, value)
        counts = GaugeMetricFamily("bedsite_problems", "Lines on the admin's first page", labels=["priority"])
        for priority in Priority:
            counts.add_metric([priority.value], sum(problem.priority == priority for problem in problems))
        yield counts


def _of_jobs(health: Health) -> Iterator[Metric]:
    for name, (meaning, value_of) in _JOB_GAUGES.items():
        # Prometheus keeps the label `job` for itself.
        family = GaugeMetricFamily(f"bedsite_job_{name}", meaning, labels=["name", "critical"])
        for each in health.jobs:
            if (value := value_of(each)) is not None:
                family.add_metric([each.job.work.__name__, str(each.job.critical).lower()], value)
        yield family


def _seconds_since(time: datetime | None) -> float:
    return (timezone.now() - time).total_seconds() if time else math.inf


def exposition() -> bytes:
    installation = CollectorRegistry()
    installation.register(_Installation())
    return generate_latest(REGISTRY) + generate_latest(installation)
