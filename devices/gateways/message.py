import time
from collections.abc import Callable
from dataclasses import dataclass, field

# A message with no time of its own is dated by its arrival, so it must be proved to be no older than this.
LIVE_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Message:
    # A topic, or the sender's IP address.
    address: str
    payload: bytes
    by_udp: bool = False
    # It came on the session that the broker keeps, where it may have waited for any length of time.
    queued: bool = False
    acknowledge: Callable[[], object] = lambda: None
    arrived: float = field(default_factory=time.time)
    # The earliest that the broker can have sent it, where that is known.
    sent_after: float = 0.0

    @property
    def is_live(self) -> bool:
        return abs(self.arrived - self.sent_after) <= LIVE_SECONDS
