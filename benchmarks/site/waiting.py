import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def wait_until(condition: Callable[[], Result], what: str = "a condition", seconds: float = 120) -> Result:
    """Returns the condition's first true value."""
    began = time.monotonic()
    while not (result := condition()):
        if (waited := time.monotonic() - began) > seconds:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(min(0.05 + waited / 10, 0.2))
    return result
