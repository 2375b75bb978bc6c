"""Streams simulated beds to an installation on loopback, and measures how long their readings take to reach a ward."""

import argparse
import asyncio
import gc
import time
from bisect import bisect_left
from collections import Counter
from pathlib import Path

import numpy as np
import requests
import uvloop

from benchmarks.site import alerting, mix, usage
from benchmarks.site.clients import RATE_HZ, Screen, Sensor
from benchmarks.site.processes import Site, site
from monitoring.staleness import STALE_SECONDS

_WARM_UP_SECONDS = 45
_DRAIN_SECONDS = 10
_LONGEST_CATCH_UP_SECONDS = 600
_READING_EVERY = 3
_NIGHT_SECONDS = 8 * 3600
# One more bed for each of so many has its sensor unplugged. They lie in different wards, so each rings by itself.
_BEDS_PER_UNPLUGGED = 100
_FIRST_UNPLUGGED_AT = 15
_SECONDS_TO_RING = alerting.PROMISED_SECONDS + 10
# A run this long also waits at its end, for the alerts that all sensors have stopped.
_LONG_RUN_SECONDS = 120


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beds", type=int, default=300, choices=range(1, 4001), metavar="N")
    parser.add_argument("--seconds", type=int, default=600, choices=range(10, 3601), metavar="N")
    parser.add_argument("--workers", type=int, default=1, choices=(1, 2, 4), help="live workers")
    parser.add_argument("--shards", type=int, default=4, choices=range(1, 17), metavar="N")
    parser.add_argument("--embedded", action="store_true")
    parser.add_argument(
        "--disturb", action="store_true", help="add a night's upload, and a device with a night's backlog"
    )
    parser.add_argument("--checkout", type=Path, help="load the release in this folder, which has its own .venv")
    options = parser.parse_args()
    if options.workers > options.shards:
        parser.error("each live worker needs a shard")
    if options.checkout and not (options.checkout / ".venv/bin/python").exists():
        parser.error(f"{options.checkout} has no .venv: run `make setup` there")
    length = _WARM_UP_SECONDS + options.seconds + _DRAIN_SECONDS
    simulated = mix.simulated_beds(options.beds, length)
    unplugged = _add_unplugged(simulated, length)
    night = mix.resting(0, _NIGHT_SECONDS) if options.disturb else None
    kinds = [bed.sensor for bed in simulated] + ["piezo"] * options.disturb
    with site(
        embedded=options.embedded, workers=options.workers, shards=options.shards, checkout=options.checkout
    ) as installation:
        wards = installation.ask("populate", len(kinds), kinds)
        installation.start_parts()
        uvloop.run(_measure(installation, wards, simulated, unplugged, night, options.seconds))


def _add_unplugged(simulated: list[mix.SimulatedBed], length: int) -> list[int]:
    """Returns their places. Their samples end at moments spread over the run."""
    last = length - _SECONDS_TO_RING
    places = list(range(0, len(simulated), _BEDS_PER_UNPLUGGED)) if last >= _FIRST_UNPLUGGED_AT else []
    for place, seconds in zip(places, np.linspace(_FIRST_UNPLUGGED_AT, last, len(places), dtype=int), strict=True):
        simulated.insert(place, mix.SimulatedBed(mix.Case.RESTING, RATE_HZ, mix.resting(place, int(seconds))))
    return places


async def _measure(
    installation: Site,
    wards: dict,
    simulated: list[mix.SimulatedBed],
    unplugged: list[int],
    night: np.ndarray | None,
    seconds: int,
) -> None:
    upload = b"" if night is None else "\n".join(["value", *map(str, night[:, 0].tolist())]).encode()
    # Real devices are not in step with each other.
    starts = time.time() + np.random.default_rng(1).uniform(0, _READING_EVERY, len(simulated))
    ids = [bed["bed"] for bed in wards["beds"]]
    everyone = {
        bed["bed"]: Sensor(installation.url, bed["token"], each.samples, start, each.rate_hz)
        for bed, each, start in zip(wards["beds"], simulated, starts.tolist(), strict=False)
    }
    cases = {ids[place]: bed.case for place, bed in enumerate(simulated) if place not in unplugged}
    sensors = {bed: everyone[bed] for bed in cases}
    screens = [Screen(installation.url, ward, wards["cookie"]) for ward in wards["wards"]]
    senders = [asyncio.create_task(sensor.run()) for sensor in everyone.values()]
    tasks = [asyncio.create_task(screen.run()) for screen in screens]
    checks = alerting.Checks(installation.environment["DATABASE_URL"])
    if not installation.embedded:
        checks.start()

    await asyncio.sleep(_WARM_UP_SECONDS)
    # A collection of the clients' own objects would be counted as the site's delay.
    gc.freeze()
    first, cpu_before, stolen_before = time.time(), usage.cpu_seconds(installation), usage.stolen_seconds()
    if night is not None:
        backlog = Sensor(installation.url, wards["beds"][-1]["token"], night, first - _NIGHT_SECONDS)
        tasks += [
            asyncio.create_task(backlog.run()),
            asyncio.create_task(asyncio.to_thread(_upload, installation, wards, upload)),
        ]
    await asyncio.sleep(seconds)
    last, cpu_after, stolen_after = time.time(), usage.cpu_seconds(installation), usage.stolen_seconds()
    memory = await asyncio.to_thread(usage.megabytes, installation)
    await asyncio.gather(*senders)
    await _caught_up(screens, sensors)
    checks.finish.set()
    for task in tasks:
        task.result() if task.done() else task.cancel()

    print(f"{len(sensors)} beds and {len(screens)} screens for {seconds} s:", end=" ")
    print(*(f"{count} {case}" for case, count in Counter(cases.values()).items()), sep=", ")
    arrivals = {bed: times for screen in screens for bed, times in screen.arrivals.items()}
    _report_delays([_delays(arrivals.get(bed, []), sensor.start, first, last) for bed, sensor in sensors.items()])
    print(f"Longest wait for an acknowledgement: {max(sensor.longest_wait for sensor in sensors.values()):.1f} s")
    print(f"Warnings shown to the wards: {sum(screen.warnings for screen in screens)}")
    if night is not None:
        print(f"Backlog acknowledged: {backlog.acknowledged / 3600:.1f} of {_NIGHT_SECONDS / 3600:.0f} hours")
    shares = {name: (cpu_after[name] - cpu_before[name]) / (last - first) for name in cpu_after}
    _report_usage(shares, memory, len(sensors))
    print(f"Taken by the host: {(stolen_after - stolen_before) / (last - first):.1%} of a core")
    checks.report(first, last)
    _report_losses(installation, list(everyone.values()))

    ends = {bed: sensor.end for bed, sensor in sensors.items()}
    if seconds >= _LONG_RUN_SECONDS:
        await asyncio.sleep(max(ends.values()) + _SECONDS_TO_RING - time.time())
    alerts = installation.ask("alerts")
    alerting.report_needless(alerts, cases, until=min(ends.values()))
    if unplugged:
        alerting.report_unplugged(alerts, {ids[place]: everyone[ids[place]].end for place in unplugged})
    if seconds >= _LONG_RUN_SECONDS:
        alerting.report_all_silent(alerts, ends)


def _report_usage(shares: dict[str, float], memory: dict[str, float], beds: int) -> None:
    for name, share in shares.items():
        print(f"  {name:<12}{share:6.1%} of a core{memory[name]:7.0f} MB")
    site_share = sum(shares.values()) - shares[usage.CLIENTS]
    print(f"CPU per bed, without the clients: {1000 * site_share / beds:.2f} ms/s")


def _report_delays(by_bed: list[list[float]]) -> None:
    median, p95, p99 = np.percentile(np.concatenate(by_bed), [50, 95, 99], method="higher")
    print(f"Beds held (no reading over {STALE_SECONDS} s late): {sum(max(bed) < STALE_SECONDS for bed in by_bed)}")
    print(f"Delay: median {median:.2f} s, 95th percentile {p95:.2f} s, 99th {p99:.2f} s")
    per_minute = 60 // _READING_EVERY
    minutes = [
        np.concatenate([bed[first : first + per_minute] for bed in by_bed])
        for first in range(0, min(map(len, by_bed)), per_minute)
    ]
    print("95th percentile by minute:", *(f"{np.percentile(minute, 95, method='higher'):.1f}" for minute in minutes))


def _report_losses(installation: Site, sensors: list[Sensor]) -> None:
    stored = list(zip(installation.ask("contents", len(sensors)), sensors, strict=True))
    # A mat's frames are reduced in storage, so its packets can only be counted.
    differing = sum(
        bed["packets"] != sensor.total or (sensor.samples.ndim < 3 and bed["samples"] != sensor.digest())
        for bed, sensor in stored
    )
    missing = sum(sensor.total // _READING_EVERY - len(bed["readings"]) for bed, sensor in stored)
    print(f"Beds whose stored samples differ from those sent: {differing}. Readings missing: {missing}")


async def _caught_up(screens: list[Screen], sensors: dict[str, Sensor]) -> None:
    """An overloaded site is given time to work off its backlog, so that the delays show how late it ran."""
    for _ in range(_LONGEST_CATCH_UP_SECONDS):
        newest = {bed: times[-1][0] for screen in screens for bed, times in screen.arrivals.items()}
        if all(newest.get(bed, 0) > sensor.end - _READING_EVERY + 0.5 for bed, sensor in sensors.items()):
            return
        await asyncio.sleep(1)


def _delays(arrivals: list[tuple[float, float]], start: float, first: float, last: float) -> list[float]:
    """For every reading that was due, and not only those that came: until it, or a newer one, was on the screen."""
    times = [taken for taken, _ in arrivals]
    delays = []
    for due in np.arange(start, last, _READING_EVERY):
        if due >= first:
            index = bisect_left(times, due - 0.05)
            delays.append(arrivals[index][1] - due if index < len(times) else np.inf)
    return delays


def _upload(installation: Site, wards: dict, text: bytes) -> None:
    began = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - 86_400))
    fields = {"patient": wards["beds"][0]["patient"], "sensor": "piezo", "rate_hz": RATE_HZ, "start": began}
    headers = {"Authorization": f"Bearer {wards['token']}"}
    answer = requests.post(
        f"{installation.url}/api/v1/uploads/", fields, files={"file": ("night.csv", text)}, headers=headers
    )
    answer.raise_for_status()
    sent = time.time()
    address = f"{answer.url}{answer.json()['id']}/"
    while (upload := requests.get(address, headers=headers).json())["status"] not in {
        "done",
        "failed",
    }:
        time.sleep(2)
    print(f"The upload was {upload['status']} after {time.time() - sent:.0f} s")


if __name__ == "__main__":
    main()
