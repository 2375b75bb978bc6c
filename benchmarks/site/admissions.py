"""An admissions system that keeps one bed busy, and sends each message again until it is accepted."""

import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

WARD = "Admissions"


class Admissions(threading.Thread):
    def __init__(self, port: int) -> None:
        super().__init__(daemon=True)
        self.port, self.finish = port, threading.Event()
        self.accepted = 0
        self.discharged: list[str] = []

    def run(self) -> None:
        while not self.finish.is_set():
            number = f"H{len(self.discharged)}"
            for event in ("A01", "A03"):
                message = _message(event, number)
                while not self._is_accepted(message):
                    time.sleep(0.5)
                self.accepted += 1
                # HL7's times are in whole seconds here, and a stay must have a length.
                time.sleep(1.1)
            self.discharged.append(number)

    def _is_accepted(self, message: str) -> bool:
        # Not the library's client, which leaks its socket when the connection is refused.
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), timeout=30) as connection:
            connection.sendall(b"\x0b" + message.encode() + b"\r\x1c\r")
            answer = b""
            while not answer.endswith(b"\x1c\r") and (data := connection.recv(4096)):
                answer += data
            return b"MSA|AA" in answer
        return False


def _message(event: str, number: str) -> str:
    now = f"{datetime.now(UTC):%Y%m%d%H%M%S}+0000"
    segments = [
        f"MSH|^~\\&|Drill||Bedsite||{now}||ADT^{event}|{number}{event}|P|2.5.1",
        f"EVN|{event}|{now}",
        f"PID|1||{number}^^^^MR||Simulated^{number}||19700101|F",
        f"PV1|1|I|{WARD}^^1",
    ]
    return "\r".join(segments)
