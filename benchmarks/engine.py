"""The engine's CPU beside HeartPy plus NeuroKit2, and its memory over long recordings.

python -m benchmarks.engine [FILE --sensor KIND] [--memory]
"""

import argparse
import gc
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from time import process_time

import numpy as np

from analytics.config import EngineConfig
from analytics.engine import Engine
from analytics.readers import Options, open_recording
from analytics.simulator import Person, Simulator, days
from analytics.terms import Sensor
from analytics.warm_up import rehearse, warm_up

SECONDS, ROUNDS, STEP_SECONDS = 600, 5, 3
# A shard's beds first run this long untimed, to fill their windows. Each round then takes them this much further.
BEDS, LEAD_SECONDS, ROUND_SECONDS = 300, 120, 24
SHARD = f"{BEDS} beds, 1 s packets"
TARGETS = {"file": 0.04, SHARD: 0.06}

Packet = tuple[np.ndarray, np.ndarray]


def signal(path: Path | None, sensor: Sensor) -> tuple[EngineConfig, np.ndarray, np.ndarray]:
    if path is None:
        simulator = Simulator(sensor, Person(), seed=1, rate_hz=50)
        return simulator.config(tared=False), *simulator.read(0, SECONDS)
    with open_recording(path, Options(sensor=sensor)) as recording:
        times, samples = map(np.concatenate, zip(*recording.pieces(), strict=True))
        config = EngineConfig(sensor=sensor, rate_hz=recording.rate_hz, shape=recording.shape)
    return config, times[times < SECONDS], samples[times < SECONDS]


def shard_rounds(config: EngineConfig, packets: list[Packet]) -> Iterator[int]:
    """Feeds each bed a packet in turn, as a worker does, so that the processor's caches are as cold as they are live.

    Each bed has its own stretch of the signal. Yields 0 after the lead-in, and then each round's number of readings.
    """
    # The beds' steps, and the work that is done only at every few steps, must not fall together.
    leads = [LEAD_SECONDS + bed % 60 for bed in range(BEDS)]
    if (spare := len(packets) - max(leads) - ROUNDS * ROUND_SECONDS) < 0:
        sys.exit(f"The recording must be {-spare} s longer.")
    beds = []
    for bed, lead in enumerate(leads):
        first, engine = bed * spare // BEDS, Engine(config)
        engine.feed(*map(np.concatenate, zip(*packets[first : first + lead], strict=True)))
        beds.append((engine, iter(packets[first + lead :])))
    yield 0
    while True:
        yield sum(len(engine.feed(*next(stream)).readings) for _ in range(ROUND_SECONDS) for engine, stream in beds)


def speed(config: EngineConfig, times: np.ndarray, samples: np.ndarray) -> None:
    from benchmarks import peers

    values = peers.at_peer_rate(times, samples[:, 0])
    ends = range(30 * peers.RATE_HZ, len(values), STEP_SECONDS * peers.RATE_HZ)
    cuts = times.searchsorted(np.arange(1, times[-1]))
    packets = list(zip(np.split(times, cuts), np.split(samples, cuts), strict=True))
    # Compiling, and loading what was compiled, are not timed.
    warm_up()
    rehearse()
    next(shard := shard_rounds(config, packets))

    def run_peers() -> int:
        return len([(peers.heart_rate(values[:end]), peers.breathing_rate(values[:end])) for end in ends])

    def run_packets() -> int:
        engine = Engine(config)
        return sum(len(engine.feed(*packet).readings) for packet in packets)

    runs: dict[str, Callable[[], int]] = {
        "HeartPy + NeuroKit2": run_peers,
        "file": lambda: len(Engine(config).feed(times, samples).readings),
        "one bed, 1 s packets": run_packets,
        SHARD: lambda: next(shard),
    }
    costs: dict[str, list[float]] = {name: [] for name in runs}
    # Taking turns spreads the machine's other work evenly.
    for _ in range(ROUNDS):
        for name, run in runs.items():
            gc.collect()
            began = process_time()
            updates = run()
            costs[name].append(1000 * (process_time() - began) / updates)
    peer = np.median(costs["HeartPy + NeuroKit2"])
    print("| Run | CPU per update, ms | Share of the peers' | Target |\n|---|---|---|---|")
    for name, each in costs.items():
        target = f"{TARGETS[name]:.3f}" if name in TARGETS else ""
        print(f"| {name} | {np.median(each):.3f} | {np.median(each) / peer:.3f} | {target} |")


def stream(hours: float) -> None:
    """Print this process's peak memory after so many simulated hours, with the results thrown away."""
    simulator = Simulator(Sensor.FORCE, Person(), days(1, 4), seed=1)
    engine = Engine(simulator.config())
    for times, samples in simulator.stream(hours * 3600):
        engine.feed(times, samples)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"| {hours:g} | {peak_mb:.1f} | {len(engine.snapshot()) / 1000:.0f} |")


def memory() -> None:
    print("| Hours | Peak memory, MB | Snapshot, kB |\n|---|---|---|", flush=True)
    for hours in (8, 80):
        subprocess.run([sys.executable, "-m", "benchmarks.engine", "--stream", str(hours)], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", nargs="?", type=Path, help="a recording; without one, a simulated signal")
    parser.add_argument("--sensor", type=Sensor, default=Sensor.FORCE)
    parser.add_argument("--memory", action="store_true", help="measure memory in place of speed")
    parser.add_argument("--stream", type=float, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.stream:
        stream(options.stream)
    elif options.memory:
        memory()
    else:
        speed(*signal(options.file, options.sensor))


if __name__ == "__main__":
    main()
