"""Whether this process can store packets. A database that is full still answers, and cannot record its own fault."""

import math
import time

# Longer than the agent waits between attempts.
_REMEMBERED_SECONDS = 20
_failed_at = -math.inf


def note(*, stored: bool) -> None:
    global _failed_at
    _failed_at = -math.inf if stored else time.monotonic()


def is_storing() -> bool:
    return time.monotonic() - _failed_at > _REMEMBERED_SECONDS
