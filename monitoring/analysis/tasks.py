"""Celery tasks. Each may be lost or run twice without harm."""

import math
import time
from collections.abc import Collection

from celery import current_app, shared_task
from django.conf import settings

from devices.models import Device
from monitoring import background
from monitoring.analysis import backfill, debounce, retention, shards, summaries
from monitoring.scheduler import for_each

_UP_TO_DATE_SECONDS = 2
# When this process began its last round of its shards, unless something failed in it.
_last_round = -math.inf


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

    After a start, a failure, a slow round or a wait for the broker, each shard has a pass of its own. So none waits
    for another's backlog to be committed, or is lost with it.
    """
    global _last_round
    served, began, backlogs = sorted({shard, *_served_shards()}), time.monotonic(), []
    debounce.pass_begins(served)
    groups = [served] if began - _last_round < _UP_TO_DATE_SECONDS else [[each] for each in served]
    _last_round = -math.inf
    for_each(groups, lambda group: backlogs.append(shards.analyse(*group)))
    if len(backlogs) == len(groups):
        _last_round = began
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
