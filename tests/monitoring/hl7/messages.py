"""Writes ADT messages, and sends them as a hospital's system would."""

import socket
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import NamedTuple

import hl7

from monitoring.hl7 import feed
from monitoring.hl7.models import Received

BO = {"name": "Lindqvist^Bo", "born": "19480203", "sex": "M"}
_ids = count(1)


def stamp(minutes_ago=0):
    return f"{datetime.now(UTC) - timedelta(minutes=minutes_ago):%Y%m%d%H%M%S}+0000"


def segment(name, fields):
    return "|".join([name, *(fields.get(n, "") for n in range(1, max(fields) + 1))])


def person(number, where="", name="Okafor^Ada", born="19610412", sex="F", kind="I", visit="", prior="", former=None):
    identifiers = number if "^" in number else f"{number}^^^GH^MR"
    pid = segment("PID", {1: "1", 3: identifiers, 5: name, 7: born, 8: sex})
    if former:
        return [pid, f"MRG|{former}^^^GH^MR"]
    return [pid, segment("PV1", {1: "1", 2: kind, 3: where, 6: prior, 19: visit})]


def adt(event, number, where="", *, at=None, sent=None, id=None, charset="", encoding="utf-8", more=(), **details):
    """`at` is when it happened: minutes ago, or an HL7 time."""
    sent, at = sent or stamp(), at if isinstance(at, str) else stamp(at or 0)
    header = f"MSH|^~\\&|PAS|GH|Bedsite||{sent}||ADT^{event}|{id or next(_ids)}|P|2.5.1||||||{charset}"
    segments = [header, f"EVN|{event}|{sent}||||{at}", *person(number, where, **details), *more]
    return "".join(f"{each}\r" for each in segments).encode(encoding)


def take(*args, **kwargs):
    """Receive a message with no socket, as the listener does. Returns its row."""
    feed.receive(adt(*args, **kwargs))
    feed.retry_due()
    return Received.objects.last()


def waiting_message(stay):
    """Another patient's admission to this stay's bed."""
    message = take("A01", "H900", f"{stay.bed.ward.name}^^{stay.bed.name}", **BO)
    assert message.outcome == "waiting"
    return message


class Ack(NamedTuple):
    code: str
    control_id: str
    text: str
    message: hl7.Message


class Sender:
    def __init__(self, port, tls=None):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="127.0.0.1")
        self._unread = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, message):
        self.socket.sendall(b"\x0b" + message + b"\x1c\r")
        return self.read()

    def read(self):
        """The next acknowledgement, which must be a proper one."""
        while b"\x1c\r" not in self._unread:
            if not (data := self.socket.recv(65536)):
                assert not self._unread
                raise ConnectionError("closed")
            self._unread += data
        frame, self._unread = self._unread.split(b"\x1c\r", 1)
        assert frame.startswith(b"\x0bMSH|^~\\&|")
        assert not set(frame[1:]) & set(b"\x0b\x1c\n")
        ack = hl7.parse(frame[1:], encoding="latin-1")
        assert ack["MSH.9.1.1"] == "ACK"
        assert ack["MSH.10"]
        assert ack["MSA.1"] in ("AA", "AE", "AR")
        assert [str(each[0]) for each in ack] == ["MSH", "MSA", "ERR"][: 2 if ack["MSA.1"] == "AA" else 3]
        return Ack(ack["MSA.1"], ack["MSA.2"], ack["MSA.3"], ack)
