"""Celery tasks. Each may be lost or run twice without harm."""

import time
from collections.abc import Collection

from celery import current_app, shared_task
from django.conf import settings

from devices.models import Device
from monitoring import background
from monitoring.analysis import backfill, debounce, retention, shards, summaries
from monitoring.scheduler import for_each

_QUICK_SECONDS = 1.5
# Whether this process's last round of its shards was quick, and nothing failed in it.
_went_well = False


def live_queue(shard: int) -> str:
    """A queue for each shard, so that a worker can keep to the engines it has in memory."""
    return f"live.{shard}"


def wake_shards(wanted: Collection[int]) -> bool:
    """Returns whether a wake-up was sent for all of them."""
    sent: list[bool] = []
    for_each(debounce.leaders_of(wanted), lambda shard: sent.append(_wake(shard)))
    return all(sent)


def _wake(shard: int, *, at_once: bool = False) -> bool:
    """Returns whether it was sent. It never expires: a queue with stale heads would starve while others were served."""
    if wanted := debounce.may_wake(shard, at_once=at_once):
        analyse_shard.apply_async([shard], queue=live_queue(shard))
    return wanted


@shared_task
def analyse_shard(shard: int) -> None:
    """Analyses it along with this worker's other shards, in one pass while all goes well.

    After a start, a slow round or a failure each shard has a pass of its own, so that none waits for another's commit
    or is lost with it.
    """
    global _went_well
    served = sorted({shard, *_served_shards()})
    debounce.pass_begins(served)
    groups, _went_well = [served] if _went_well else [[each] for each in served], False
    began, backlogs = time.monotonic(), []
    for_each(groups, lambda group: backlogs.append(shards.analyse(*group)))
    _went_well = len(backlogs) == len(groups) and time.monotonic() - began < _QUICK_SECONDS
    if any(backlogs):
        _wake(served[0], at_once=True)


def _served_shards() -> list[int]:
    queues = current_app.amqp.queues.consume_from if debounce.is_paced() else None
    return [shard for shard in range(settings.ANALYSIS_SHARDS) if queues is None or live_queue(shard) in queues]


@shared_task
@background.reported
def fill_history(device_id: int) -> None:
    backfill.fill(Device.objects.get(pk=device_id))
    start_next_backfill()


def start_next_backfill() -> None:
    if device_id := backfill.claim_next():
        fill_history.delay(device_id)


@shared_task(expires=60)
@background.reported
def summarise_live_runs() -> None:
    summaries.catch_up_live_runs()


@shared_task(expires=60)
@background.reported
def compact_samples() -> None:
    retention.compact()


@shared_task(expires=3600)
@background.reported
def apply_retention() -> None:
    retention.apply_retention()


@shared_task(expires=30)
def show_life() -> None:
    background.beat()
