"""Compiles the engine as a server starts, if `bedsite migrate` has not, while pages and ingest go on."""

import threading

from django.conf import settings

from analytics.warm_up import warm_up
from bedsite.celery import app


@app.task
def compile_engine() -> None:
    warm_up()


def start() -> None:
    if settings.EMBEDDED:
        # On the live thread, ahead of the first pass. A pass that waited would hold up all background work.
        compile_engine.apply_async(queue="live")
    else:
        # For drawing waveforms.
        threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
