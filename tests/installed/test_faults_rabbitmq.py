"""Apart from the other drills, so that another worker can wait for it."""

import pytest

from benchmarks.faults import drill
from benchmarks.site.processes import program, site
from tests.installed.drills import check
from tests.needs import need

pytestmark = pytest.mark.timeout(600)


def test_killing_the_worker_loses_nothing_with_rabbitmq_as_the_broker(browser):
    need(all(map(program, ["postgres", "redis-server", "rabbitmq-server"])), "PostgreSQL, Redis and RabbitMQ")
    with site(rabbitmq=True) as installation:
        check(drill(installation, browser, ["worker"]))
