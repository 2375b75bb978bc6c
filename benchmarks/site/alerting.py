"""Whether a loaded site rings for every bed that goes unwatched, in time, and for no other."""

import threading
import time
from collections import Counter
from contextlib import suppress

import numpy as np
import psycopg

from benchmarks.site.mix import Case

PROMISED_SECONDS = 60
_POLL_SECONDS = 0.1
_TRUE_ALERTS = {
    Case.RESTLESS: {"restless"},
    Case.FIBRILLATION: {"irregular_pulse"},
    Case.ECTOPY: {"irregular_pulse"},
    Case.EMPTY: {"bed_exit", "out_of_bed"},
}


class Checks(threading.Thread):
    """Times the scheduler's checks of all beds. Each dates its lapses as it begins, and stores them as it ends."""

    def __init__(self, database_url: str) -> None:
        super().__init__(daemon=True)
        self.database_url, self.finish = database_url, threading.Event()
        self.ends: dict[float, float] = {}

    def run(self) -> None:
        # Release 0.1.0 keeps no lapses.
        with suppress(psycopg.errors.UndefinedTable), psycopg.connect(self.database_url, autocommit=True) as database:
            while not self.finish.wait(_POLL_SECONDS):
                [(began,)] = database.execute("SELECT max(checked) FROM alerts_lapse")
                if began and began.timestamp() > max(self.ends, default=0):
                    self.ends[began.timestamp()] = time.time()

    def report(self, first: float, last: float) -> None:
        began = [moment for moment in self.ends if first <= moment <= last]
        if len(began) > 1:
            took = [self.ends[moment] - moment for moment in began]
            print(
                f"The check of all beds, seen {len(began)} times: median {np.median(took):.1f} s,"
                f" longest {max(took):.1f} s, at most {np.diff(began).max():.1f} s apart"
            )


def report_unplugged(alerts: list[dict], unplugged: dict[str, float]) -> None:
    """`unplugged` gives each bed's last sample."""
    rung = {alert["bed"]: alert["raised"] for alert in reversed(alerts) if alert["kind"] == "device_silent"}
    waits = [rung.get(bed, np.inf) - stopped for bed, stopped in unplugged.items()]
    in_time = sum(0 < wait <= PROMISED_SECONDS for wait in waits)
    print(f"Unplugged sensors that rang within {PROMISED_SECONDS} s: {in_time} of {len(waits)}, after", end=" ")
    print(*(f"{wait:.1f}" for wait in waits), "s")


def report_needless(alerts: list[dict], cases: dict[str, Case], until: float) -> None:
    """Of the beds in `cases`, and of whole wards."""
    needless = Counter(
        f"{alert['kind']} ({cases.get(alert['bed'], 'ward')})"
        for alert in alerts
        if alert["raised"] < until
        and (alert["bed"] is None or alert["bed"] in cases)
        and alert["kind"] not in _TRUE_ALERTS.get(cases.get(alert["bed"]), ())
    )
    print(f"Needless alerts: {needless.total()}", *(f"{count} {kind}" for kind, count in needless.items()), sep="; ")


def report_all_silent(alerts: list[dict], stopped: dict[str, float]) -> None:
    """Every sensor stops when the run ends. An alert about a ward counts its beds in its value."""
    first = min(stopped.values())
    rung = [
        alert
        for alert in alerts
        if alert["raised"] > first
        and (alert["kind"] == "devices_silent" or (alert["kind"] == "device_silent" and alert["bed"] in stopped))
    ]
    named = sum(alert["value"] if alert["bed"] is None else 1 for alert in rung)
    longest = max((alert["raised"] - first for alert in rung), default=np.inf)
    print(f"When all sensors stopped, alerts named {named:.0f} of {len(stopped)} beds within {longest:.1f} s")
