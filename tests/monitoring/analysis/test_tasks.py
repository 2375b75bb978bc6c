"""How a worker is woken, and which of its shards share a pass."""

import math
from contextlib import nullcontext

import pytest

from monitoring.analysis import debounce, shards, tasks


class Marks(dict):
    """Stands in for Redis. Nothing in it expires."""

    def set(self, key, value, px, nx=False):
        return not (nx and key in self) and not self.update({key: value})

    def mget(self, keys):
        return [self.get(key) for key in keys]

    def pipeline(self, transaction):
        return nullcontext(self)

    def execute(self):
        pass


@pytest.fixture
def passes(db, settings, monkeypatch):
    settings.ANALYSIS_SHARDS, made = 3, []
    monkeypatch.setattr(tasks, "_last_round", -math.inf)
    monkeypatch.setattr(tasks, "_UP_TO_DATE_SECONDS", 600)
    monkeypatch.setattr(shards, "analyse", lambda *group: made.append(group))
    return made


def test_shards_share_a_pass_except_after_a_start_or_a_long_wait(passes):
    tasks.analyse_shard(1)
    tasks.analyse_shard(1)
    tasks._last_round -= 601
    tasks.analyse_shard(1)
    assert passes == [(0,), (1,), (2,), (0, 1, 2), (0,), (1,), (2,)]


def test_a_shard_that_keeps_failing_holds_up_no_other(passes, monkeypatch):
    tasks.analyse_shard(0)
    passes.clear()
    monkeypatch.setattr(shards, "analyse", lambda *group: 1 / 0 if 0 in group else passes.append(group))
    for _ in range(3):
        with pytest.raises(ZeroDivisionError):
            tasks.analyse_shard(0)
    assert passes == [(1,), (2,), (1,), (2,)]


def test_a_worker_keeps_to_its_own_shards_and_is_woken_once_for_them(passes, monkeypatch):
    woken, marks = [], Marks()
    monkeypatch.setattr(debounce, "is_paced", lambda: True)
    monkeypatch.setattr(debounce, "_redis", lambda: marks)
    monkeypatch.setattr(tasks.current_app.amqp.queues, "_consume_from", {"live.1": None, "live.2": None})
    monkeypatch.setattr(tasks.analyse_shard, "apply_async", lambda args, queue: woken.append(queue))
    tasks.analyse_shard(2)
    assert passes == [(1,), (2,)]
    assert not tasks.wake_shards([0, 2])
    assert woken == ["live.0"]
    del marks[debounce._key(1)]
    assert tasks.wake_shards([1, 2])
    assert woken == ["live.0", "live.1"]
