"""Compiles all of the engine's loops ahead of need, so that none is compiled at a patient's first arrest.

python -m analytics.warm_up
"""

import fcntl
import gc
import logging
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from numba.core.compiler_lock import global_compiler_lock

from analytics.code_cache import writable_folder
from analytics.compiled import uncached
from analytics.engine import Engine
from analytics.simulator import Act, Episode, Person, Simulator
from analytics.simulator.mat import MatSimulator
from analytics.terms import Sensor

logger = logging.getLogger(__name__)

_SECONDS = 240
_SENSORS = (Sensor.FORCE, Sensor.GEOPHONE, Sensor.ACCELEROMETER, Sensor.MAT, Sensor.RESPIRATION)
# A second process compiles the breathing for these, while the first is busy with the heart.
_WITHOUT_PULSE = (Sensor.MAT, Sensor.RESPIRATION)
_LONGEST_COMPILING_SECONDS, _NICENESS = 300, 10


def warm_up() -> None:
    """Returns at once if the cache is complete. Other processes do the work where they can pass it on."""
    if not uncached():
        return
    logger.info("Compiling the engine")
    if folder := writable_folder():
        # A thread that needs compiled code meanwhile waits for it, and takes no processor from the work.
        with global_compiler_lock, suppress(OSError), _alone_in(folder):
            if uncached():
                _compile_apart()
    if uncached():
        if not folder:
            logger.warning("No private folder can keep the compiled engine, so each start compiles it")
        rehearse()


def rehearse(sensors: Iterable[Sensor] = _SENSORS) -> None:
    """Take engines through everything that has compiled code of its own."""
    for sensor in sensors:
        simulator = _simulator(sensor)
        engine = Engine(simulator.config())
        # With a short gap.
        for start, end in ((0, 100), (102, _SECONDS)):
            engine.feed(*simulator.read(start, end))


def _simulator(sensor: Sensor) -> Simulator | MatSimulator:
    episodes = [Episode(Act.TURN, 110), Episode(Act.CARDIAC_ARREST, 170, 40), Episode(Act.EXIT, 220)]
    if sensor == Sensor.MAT:
        return MatSimulator(Person(), episodes, shape=(16, 8), rate_hz=2)
    trouble = Episode(Act.PUMP if sensor == Sensor.ACCELEROMETER else Act.FIBRILLATION, 30, _SECONDS)
    return Simulator(sensor, Person(), [trouble, *episodes], rate_hz=50, tones=[(9.0, 0.2)])


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Services that start together compile only once."""
    lock = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
    finally:
        os.close(lock)


def _compile_apart() -> None:
    with _rehearsing(_SENSORS) as first, _rehearsing(_WITHOUT_PULSE) as second:
        # It takes only a core that is idle, and so never a starting server's. Nothing waits for it.
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, second.pid, _NICENESS)
        with suppress(subprocess.TimeoutExpired):
            first.wait(_LONGEST_COMPILING_SECONDS)


@contextmanager
def _rehearsing(sensors: Iterable[Sensor]) -> Iterator[subprocess.Popen]:
    # -P keeps the working folder off the import path. What goes wrong there shows when this process tries for itself.
    command, quiet = [sys.executable, "-P", "-m", "analytics.warm_up", *sensors], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            yield process
        finally:
            process.kill()


if __name__ == "__main__":
    if sys.argv[1:]:
        # The compiler makes millions of objects, and collecting them often would take an eighth of the time.
        gc.set_threshold(200_000)
        rehearse(map(Sensor, sys.argv[1:]))
    else:
        warm_up()
