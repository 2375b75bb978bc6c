"""A worker's connection to the broker."""

import logging
from itertools import count
from typing import Any

from celery.worker import consumer
from celery.worker.state import maybe_shutdown

logger = logging.getLogger(__name__)

_TRIES_PER_LOG_LINE = 30


class Consumer(consumer.Consumer):
    def ensure_connected(self, conn: Any) -> Any:
        """Try every second. Celery's own pause grows to 30 s, has no setting, and would leave beds unanalysed."""
        tries = count()

        def report(error: Exception, _: float) -> None:
            if next(tries) % _TRIES_PER_LOG_LINE == 0:
                logger.error("Cannot connect to the broker: %s", error)

        conn.ensure_connection(report, interval_start=1, interval_step=0, interval_max=1, callback=maybe_shutdown)
        return super().ensure_connected(conn)
