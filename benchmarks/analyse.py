"""`bedsite analyse --json` on a simulated night at 100 Hz, start-up included, beside another installation's.

python -m benchmarks.analyse [OTHER/bin/bedsite] [--runs N]
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

TARGET = 1 / 5


def write(path: Path, hours: int) -> None:
    from analytics.simulator import Person, Simulator, days

    simulator = Simulator("force", Person(), days(1, 4), seed=1, rate_hz=100)
    with path.open("w") as file:
        file.write("time,value\n")
        for times, samples in simulator.stream(hours * 3600):
            file.writelines(f"{t:.2f},{value:.6g}\n" for t, value in zip(times, samples[:, 0].tolist(), strict=True))


def measure(command: list[str], path: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and the peak memory in MB."""
    began = time.perf_counter()
    process = subprocess.Popen([*command, "analyse", path, "--sensor", "force", "--json"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command[0]} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", nargs="?", help="the `bedsite` command of the release to compare with")
    parser.add_argument("--runs", type=int, default=3, help="the median is shown")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        write(Path(options.write[0]), int(options.write[1]))
        return
    commands = {"this": [sys.executable, "-m", "bedsite"]} | ({"other": [options.other]} if options.other else {})
    # This process stays small, because a child's peak memory starts from its parent's.
    subprocess.run([sys.executable, "-m", "analytics.warm_up"], check=True)
    print("| Hours | Release | Time, s | CPU, s | Peak memory, MB |\n|--:|---|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        for hours in (1, 8):
            path = Path(folder, "night.csv")
            subprocess.run([sys.executable, "-m", "benchmarks.analyse", "--write", path, str(hours)], check=True)
            # Taking turns spreads the machine's other work evenly.
            runs = [{name: measure(command, path) for name, command in commands.items()} for _ in range(options.runs)]
            medians = {name: sorted(run[name] for run in runs)[options.runs // 2] for name in commands}
            for name, (seconds, cpu, megabytes) in medians.items():
                print(f"| {hours} | {name} | {seconds:.2f} | {cpu:.2f} | {megabytes:.0f} |", flush=True)
    if options.other:
        seconds, cpu, _ = (own / other for own, other in zip(*medians.values(), strict=True))
        print(f"\n8 hours take {seconds:.2f} of the other's time and {cpu:.2f} of its CPU. The target is {TARGET}.")


if __name__ == "__main__":
    main()
