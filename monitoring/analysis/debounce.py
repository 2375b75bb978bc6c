"""Keeps a worker's queues to one wake-up, and its passes apart, across all the processes that wake it.

A pass costs much the same for one packet as for several, and wake-ups that pile up behind a busy worker only add to
its load. A worker analyses all of its shards when any is woken, so the first of them leads: it is woken for the rest.
The marks are in Redis and expire, so losing one costs a needless pass and nothing more.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cache

import redis
from django.conf import settings

_QUEUED, _QUEUED_MS = b"queued", 3000
_RESTING, _RESTING_MS = b"resting", 450
_LED_MS = 3000


def leaders_of(shards: Collection[int]) -> set[int]:
    """The shards to wake so that all of these are analysed."""
    if not is_paced():
        return {0} if shards else set()
    with suppress(redis.RedisError):
        leaders: list[bytes | None] = _redis().mget([_leader_key(shard) for shard in shards])  # type: ignore[assignment]
        return {shard if leader is None else int(leader) for shard, leader in zip(shards, leaders, strict=True)}
    return set(shards)


def may_wake(shard: int, *, at_once: bool = False) -> bool:
    """A yes counts as a wake-up sent. `at_once` cuts short the rest between passes."""
    if is_paced():
        with suppress(redis.RedisError):
            if at_once:
                return _redis().set(_key(shard), _QUEUED, px=_QUEUED_MS, get=True) != _QUEUED
            return bool(_redis().set(_key(shard), _QUEUED, px=_QUEUED_MS, nx=True))
    return True


def pass_begins(shards: Sequence[int]) -> None:
    if is_paced():
        with suppress(redis.RedisError), _redis().pipeline(transaction=False) as marks:
            marks.set(_key(shards[0]), _RESTING, px=_RESTING_MS)
            for shard in shards:
                marks.set(_leader_key(shard), shards[0], px=_LED_MS)
            marks.execute()


def is_paced() -> bool:
    """If not, tasks run in the calling process, whose queue itself drops a call that is already waiting."""
    return not (settings.EMBEDDED or getattr(settings, "CELERY_TASK_ALWAYS_EAGER", False))


def _key(shard: int) -> str:
    return f"bedsite.{settings.DATABASES['default']['NAME']}.shard.{shard}"


def _leader_key(shard: int) -> str:
    return f"{_key(shard)}.leader"


@cache
def _redis() -> redis.Redis:
    return redis.Redis.from_url(settings.REDIS_URL, socket_timeout=1, socket_connect_timeout=1, retry=None)
