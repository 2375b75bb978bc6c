"""Run a Celery worker (production mode), for live beds or for the background work."""

from argparse import ArgumentParser, Namespace

from bedsite.commands import CommandError, start_production
from bedsite.priority import give_way_to_live_work


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("work", choices=["live", "background"], help="a site needs at least one of each")
    parser.add_argument("--shards", type=int, nargs="+", metavar="N", help="live: take only these (default: all)")
    parser.add_argument("--processes", type=int, default=2, help="background: tasks at a time (default: 2)")


def run(options: Namespace) -> None:
    start_production()
    from django.conf import settings
    from django.db import connection

    from analytics.warm_up import warm_up
    from bedsite.celery import app
    from monitoring.analysis.tasks import live_queue

    if options.work == "live":
        every_shard = range(settings.ANALYSIS_SHARDS)
        if not set(shards := options.shards or every_shard) <= set(every_shard):
            raise CommandError(f"shards are numbered from 0 to {every_shard[-1]}")
        warm_up()
        # One process, because the engines live in its memory.
        pool = ["--pool=solo", "--queues=" + ",".join(map(live_queue, shards))]
        # This pool may delay an acknowledgement until the next message arrives, so RabbitMQ must be allowed to
        # prefetch.
        pool.append("--prefetch-multiplier=20")
    else:
        give_way_to_live_work()
        pool = [f"--concurrency={options.processes}", f"--queues={settings.CELERY_TASK_DEFAULT_QUEUE}"]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    # A worker forks, and its children must not share the parent's connections.
    connection.close_pool()  # type: ignore[attr-defined]
    app.worker_main(["--quiet", "worker", *pool, *alone])
