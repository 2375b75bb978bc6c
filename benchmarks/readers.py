"""CPU time and peak memory of reading a generated 100 Hz CSV, beside pandas, which loads a file whole."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from analytics.readers import open_recording

RATE_HZ = 100
# The median is shown.
RUNS = 3


def bedsite() -> Callable[[Path], int]:
    # Neither reader's imports are timed.
    import_module("analytics.readers.text.reader")

    def read(path: Path) -> int:
        with open_recording(path) as recording:
            return sum(len(times) for times, _ in recording.pieces())

    return read


def pandas() -> Callable[[Path], int]:
    from pandas import read_csv

    return lambda path: len(read_csv(path))


def measure(reader: Callable[[], Callable[[Path], int]], path: Path) -> tuple[int, float, float]:
    read = reader()
    began = time.process_time()
    return read(path), time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def write(path: Path, hours: int) -> None:
    noise = np.random.default_rng(0).integers(4000, 9000, 60 * RATE_HZ).tolist()
    with path.open("w") as file:
        file.write("time,value\n")
        for minute in range(60 * hours):
            file.writelines(f"{60 * minute + row / RATE_HZ:.2f},{value}\n" for row, value in enumerate(noise))


def main() -> None:
    print("| File | Reader | CPU | Peak memory |\n|---|---|---|---|")
    with TemporaryDirectory() as folder:
        for hours in (1, 8):
            write(path := Path(folder, "night.csv"), hours)
            for reader in (bedsite, pandas):
                # A process each, since a peak never falls.
                with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                    runs = [pool.apply(measure, (reader, path)) for _ in range(RUNS)]
                rows, seconds, megabytes = sorted(runs)[RUNS // 2]
                print(f"| {hours} h, {rows:,} rows | {reader.__name__} | {seconds:.2f} s | {megabytes:.0f} MB |")


if __name__ == "__main__":
    main()
