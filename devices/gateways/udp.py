"""Listens for Raspberry Shake datagrams."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Full

from devices.gateways.inbox import Inbox
from devices.gateways.message import Message

_BUFFER_BYTES = 4 << 20
_DATAGRAM_BYTES = 16_384


@contextmanager
def listening(host: str, port: int, inbox: Inbox) -> Iterator[int]:
    """Gives the port. Raises OSError if it cannot be had."""
    done = threading.Event()

    def receive() -> None:
        while not done.is_set():
            with suppress(TimeoutError, Full):
                payload, sender = listener.recvfrom(_DATAGRAM_BYTES)
                inbox.queue.put_nowait(Message(sender[0].removeprefix("::ffff:"), payload, by_udp=True))

    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        listener.bind((host, port))
        listener.settimeout(0.2)
        thread = threading.Thread(target=receive, name="shake", daemon=True)
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            done.set()
            thread.join()
