"""What would ring if each recording came from a live bed, with the limits for its person's age."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from analytics.engine import Engine
from analytics.stages.signals import STEP_SECONDS
from analytics.terms import Sensor
from bedsite.commands._files import add_file_arguments, opened
from benchmarks.alerts.ringing import Bedside, Ring
from benchmarks.score.truth import Case


def run(case: Case) -> tuple[Case, float, list[Ring]]:
    """With the recording's length in seconds."""
    sensor, age_years = Sensor(case.truth["sensor"]), case.truth["age_years"]
    bedside = Bedside(age_years)
    add_file_arguments(parser := argparse.ArgumentParser())
    flags, _ = parser.parse_known_args(case.truth.get("flags", []), argparse.Namespace(sensor=sensor))
    with opened(case.recording, flags) as recording:
        engine = Engine(recording.engine_config(sensor, age_years))
        for times, samples in recording.pieces():
            steps = np.flatnonzero(np.diff(times // STEP_SECONDS)) + 1
            for some_times, some_samples in zip(np.split(times, steps), np.split(samples, steps), strict=True):
                bedside.take(engine.feed(some_times, some_samples), float(some_times[-1]))
        return case, recording.seconds, bedside.rings


def show(results: Iterable[tuple[Case, float, list[Ring]]]) -> None:
    seconds: Counter[str] = Counter()
    kinds: dict[str, Counter[str]] = defaultdict(Counter)
    notes = []
    for case, length, rings in results:
        seconds[case.group] += round(length)
        kinds[case.group].update(ring.kind for ring in rings if ring.new)
        notes += [f"{case.group}/{case.name}: {ring.priority} `{ring.kind}` at {ring.t:.0f} s" for ring in rings]
    print("| Group | Minutes | Would ring |\n|---|---|---|")
    for group, length in seconds.items():
        rung = ", ".join(f"{count} `{kind}`" for kind, count in kinds[group].most_common())
        print(f"| `{group}` | {length / 60:.0f} | {rung or 'nothing'} |")
    print("", *notes, sep="\n")
