"""For the processes that must never delay a live bed."""

import os
from contextlib import suppress
from pathlib import Path

_NICENESS = 15


def give_way_to_live_work() -> None:
    os.nice(_NICENESS)
    # With autogroup scheduling, Linux divides CPU between sessions first, so `nice` alone does nothing for a service.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))
