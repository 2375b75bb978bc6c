"""Kills each part of an installation in turn while devices stream, and checks that nothing is lost or doubled."""

import argparse
import asyncio
import os
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import psycopg
import redis
from playwright.sync_api import Browser, Page

from analytics.config import EngineConfig
from analytics.engine import Engine
from analytics.simulator import Act, Episode, Person
from analytics.terms import Sensor as Kind
from benchmarks.site.admissions import WARD, Admissions
from benchmarks.site.browsers import chromium
from benchmarks.site.clients import RATE_HZ, Sensor, signal
from benchmarks.site.evidence import keep_evidence
from benchmarks.site.processes import BEDSITE, Site, site
from benchmarks.site.waiting import wait_until

PRODUCTION_FAULTS = ("background", "hl7", "web", "worker", "scheduler", "redis", "postgresql")
FULL_DISK = "full disk"

_BEDS = 4
_HEAD_START_SECONDS = 45
_LONGEST_SECONDS = 1500
_OUTAGE = ".watch [data-warning]:not([hidden])"
_LIVE_VALUE = '.tile[data-fresh="yes"] [data-rate="hr"] b:text-matches("[0-9]")'


@dataclass
class Report:
    # By fault: seconds until the ward page warned, and from the restart until it was live again.
    outages: dict[str, tuple[float, float]] = field(default_factory=dict)
    pushed_at_first: bool = False
    pushed_at_last: bool = False
    samples_stored_once: bool = False
    readings_undisturbed: bool = False
    # Where they first differ, and the folder that keeps the samples, both sets of readings and the logs.
    mismatch: str = ""
    # None if no admissions were sent.
    admitted_once: bool | None = None
    # For the parts that a ward does not depend on: seconds from the restart until it did its work again.
    resumed: dict[str, float] = field(default_factory=dict)
    alerts: list[list[str]] = field(default_factory=list)
    exit_statuses: dict[str, int] = field(default_factory=dict)


def drill(installation: Site, browser: Browser, faults: Sequence[str]) -> Report:
    """Each bed's pulse climbs past the limit at a different time, so that alerts fall due during the faults."""
    wards, report = installation.ask("populate", _BEDS), Report()
    climbs = [[Episode(Act.HEART_RAMP, 35 + 8 * bed, 15, 175)] for bed in range(_BEDS)]
    signals = [signal(bed, _LONGEST_SECONDS, climb, Person(hr=110)) for bed, climb in enumerate(climbs)]
    admissions = Admissions(installation.ports["hl7"])
    if "hl7" in faults:
        installation.ask("add_empty_ward", WARD)
        installation.parts["hl7"] = [*BEDSITE, "hl7", "--port", admissions.port]
    installation.start_parts()
    page, pushes = _open_ward(browser, installation, wards)
    page.wait_for_timeout(6000)  # Some channel layers fail after five idle seconds.

    start = int(time.time()) - _HEAD_START_SECONDS
    sensors = [
        Sensor(installation.url, bed["token"], sent, start) for bed, sent in zip(wards["beds"], signals, strict=True)
    ]
    streams = [threading.Thread(target=asyncio.run, args=[sensor.run()], daemon=True) for sensor in sensors]
    for stream in streams:
        stream.start()
    wait_until(lambda: _is_live(page), "the first values")
    report.pushed_at_first = _gets_a_push(page, pushes)

    if "hl7" in faults:
        admissions.start()
        wait_until(lambda: admissions.accepted, "the first admission")
    progress = {"hl7": lambda: admissions.accepted, "background": lambda: _background_beat(installation)}
    for fault in faults:
        if fault in progress:
            report.resumed[fault] = _kill_beside_the_ward(installation, fault, progress[fault])
            wait_until(lambda: _is_live(page), f"the page to outlive {fault}")
            continue
        mend = _cause(installation, fault)
        shown = _seconds_until(lambda: page.locator(_OUTAGE).count(), f"the page to show the loss of {fault}")
        if fault == FULL_DISK:
            # A database goes on for a while in the room that its files already have. The outage begins after that.
            shown = time.time() - max(sensor.start + sensor.acknowledged for sensor in sensors)
        mend()
        report.outages[fault] = shown, _seconds_until(lambda: _is_live(page), f"the page to recover from {fault}")
    report.pushed_at_last = _gets_a_push(page, pushes)

    wait_until(lambda: time.time() > start + 125, "the last alert to fall due")
    admissions.finish.set()
    for sensor in sensors:
        sensor.stop_sampling()
    for stream in streams:
        stream.join(120)
    wait_until(lambda: not page.locator(_LIVE_VALUE).count(), "the values to go stale")
    page.context.close()
    if "hl7" in faults:
        admissions.join(120)
        report.admitted_once = installation.ask("ended_stays", WARD) == admissions.discharged != []
    report.exit_statuses = {name: installation.stop(name) for name in installation.parts}
    _compare(installation, sensors, report)
    return report


def _kill_beside_the_ward(installation: Site, part: str, progress: Callable[[], object]) -> float:
    mend = _cause(installation, part)
    before = progress()
    mend()
    return _seconds_until(lambda: progress() != before, f"{part} to work again")


def _background_beat(installation: Site) -> object:
    with psycopg.connect(installation.environment["DATABASE_URL"]) as database:
        return database.execute("SELECT finished FROM monitoring_jobstatus WHERE name = 'background worker'").fetchone()


def _seconds_until(condition: Callable[[], object], what: str) -> float:
    began = time.monotonic()
    wait_until(condition, what)
    return time.monotonic() - began


def _open_ward(browser: Browser, installation: Site, wards: dict) -> tuple[Page, list[str]]:
    context, pushes = browser.new_context(), []
    context.add_cookies([dict(zip(("name", "value"), wards["cookie"], strict=True), url=installation.url)])
    page = context.new_page()
    page.on("websocket", lambda ws: ws.on("framereceived", lambda text: '"readings"' in text and pushes.append(text)))
    page.goto(f"{installation.url}/wards/{wards['wards'][0]}/")
    return page, pushes


def _is_live(page: Page) -> bool:
    return page.locator(_LIVE_VALUE).count() == _BEDS and not page.locator(_OUTAGE).count()


def _gets_a_push(page: Page, pushes: list[str]) -> bool:
    """The regular sync would keep the page right even with a dead channel layer."""
    pushes.clear()
    with suppress(TimeoutError):
        wait_until(lambda: page.wait_for_timeout(1) or pushes, "a push", 60)
    return bool(pushes)


def _cause(installation: Site, fault: str) -> Callable[[], None]:
    """Returns what mends it."""
    if fault != FULL_DISK:
        installation.kill(fault)

        def restart() -> None:
            installation.start(fault)
            if fault == "redis":
                with redis.Redis(port=installation.ports["redis"]) as client:
                    client.flushall()

        return restart

    filler = installation.disk / "filler"
    with filler.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(installation.disk).free)

    def make_room() -> None:
        filler.unlink()
        # PostgreSQL stops when it cannot write its log, and systemd would start it again.
        if not installation.embedded and installation.running["postgresql"].poll() is not None:
            installation.start("postgresql")

    return make_room


def _compare(installation: Site, sensors: list[Sensor], report: Report) -> None:
    stored = installation.ask("contents")
    acknowledged = [sensor.samples[: sensor.acknowledged * RATE_HZ] for sensor in sensors]
    report.samples_stored_once = [(bed["samples"], bed["packets"]) for bed in stored] == [
        (sensor.digest(), sensor.total) for sensor in sensors
    ]
    undisturbed = [_readings(samples, sensors[0].start) for samples in acknowledged]
    report.readings_undisturbed = all(undisturbed) and [bed["readings"] for bed in stored] == undisturbed
    if not report.readings_undisturbed:
        report.mismatch = keep_evidence(
            installation.folder, [bed["readings"] for bed in stored], undisturbed, acknowledged
        )
    report.alerts = [[kind for kind in bed["alerts"] if kind.startswith(("hr_", "rr_"))] for bed in stored]


def _readings(samples: np.ndarray, start: float) -> list[list]:
    engine = Engine(EngineConfig(sensor=Kind.PIEZO, rate_hz=RATE_HZ))
    readings = engine.feed(np.arange(len(samples)) / RATE_HZ, samples).readings
    return [[round(start + reading.t, 3), reading.state, reading.hr, reading.rr] for reading in readings]


def main() -> None:
    argparse.ArgumentParser(description=f"{__doc__} The full disk is a tmpfs, so it needs root.").parse_args()
    runs: dict[str, tuple[dict, tuple[str, ...]]] = {
        "Production": ({"disk_megabytes": 200}, (*PRODUCTION_FAULTS, FULL_DISK)),
        "RabbitMQ as the broker": ({"rabbitmq": True}, ("worker", "rabbitmq")),
        "Embedded": ({"embedded": True, "disk_megabytes": 50}, ("web", FULL_DISK)),
    }
    with chromium() as browser:
        for name, (options, faults) in runs.items():
            with site(**options) as installation:
                report = drill(installation, browser, faults)
            print(f"{name}: samples stored once: {report.samples_stored_once}", end="; ")
            print(f"readings as if undisturbed: {report.readings_undisturbed}; alerts by bed: {report.alerts}")
            if report.mismatch:
                print(f"  {report.mismatch}")
            if report.admitted_once is not None:
                print(f"  each admission by HL7 stored once: {report.admitted_once}")
            for part, seconds in report.resumed.items():
                print(f"  {part:<12}at work again {seconds:4.1f} s after the restart")
            for fault, (shown, recovered) in report.outages.items():
                print(
                    f"  {fault:<12}shown after {shown:4.1f} s, live again {recovered:4.1f} s after the restart",
                    flush=True,
                )


if __name__ == "__main__":
    main()
