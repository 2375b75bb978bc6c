"""What each part of an installation, and the process that drives it, takes of the machine."""

from collections.abc import Callable
from contextlib import suppress

import psutil

from benchmarks.site.processes import Site

CLIENTS = "clients"


def cpu_seconds(installation: Site) -> dict[str, float]:
    """With that of children which have ended, such as PostgreSQL's vacuum workers."""
    parts = _totals(installation, lambda process: sum(process.cpu_times()[:4]))
    return parts | {CLIENTS: sum(psutil.Process().cpu_times()[:2])}


def stolen_seconds() -> float:
    """CPU time that a virtual machine's host gave to others. A run that lost much of it says little."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def megabytes(installation: Site) -> dict[str, float]:
    """Proportional set size, so that what processes share is counted once."""

    def size(process: psutil.Process) -> float:
        return process.memory_full_info().pss / 1e6

    return _totals(installation, size) | {CLIENTS: size(psutil.Process())}


def _totals(installation: Site, measure: Callable[[psutil.Process], float]) -> dict[str, float]:
    totals = dict.fromkeys(installation.running, 0.0)
    for name in totals:
        for process in installation.family(name):
            with suppress(psutil.NoSuchProcess):
                totals[name] += measure(process)
    return totals
