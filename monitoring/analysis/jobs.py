from django.conf import settings
from django.utils import timezone

from monitoring import background
from monitoring.analysis import tasks
from monitoring.models import Backfill, Heartbeat
from monitoring.scheduler import every


@every(seconds=2, label="Showing that the scheduler runs")
def show_life() -> None:
    Heartbeat.beat(Heartbeat.SCHEDULER, timezone.now())


@every(seconds=1, label="Waking live analysis")
def wake_shards() -> None:
    """Makes up for lost wake-ups, ends the wait for a missing packet, and proves that idle workers are alive."""
    tasks.wake_shards(range(settings.ANALYSIS_SHARDS))


@every(seconds=10, label="Background worker", task=background.WORKER)
def call_background_worker() -> None:
    """An idle worker answers this, and a busy one shows life by itself."""
    tasks.show_life.delay()


@every(seconds=2, label="Analysing late data", task=tasks.fill_history.name, backlog=Backfill.objects.all)
def fill_history() -> None:
    tasks.start_next_backfill()


@every(seconds=60, label="Summarising readings", task=tasks.summarise_live_runs.name)
def summarise() -> None:
    tasks.summarise_live_runs.delay()


@every(seconds=150, label="Compressing raw samples", task=tasks.compact_samples.name)
def compact() -> None:
    tasks.compact_samples.delay()


@every(seconds=3600, label="Removing old samples and readings", task=tasks.apply_retention.name)
def apply_retention() -> None:
    tasks.apply_retention.delay()
