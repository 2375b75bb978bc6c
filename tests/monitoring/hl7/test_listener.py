"""The real listener, over sockets on this machine."""

import signal
import ssl
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_network
from itertools import pairwise
from types import SimpleNamespace

import pytest
from django.db import OperationalError
from hl7.client import MLLPClient
from hypothesis import given, settings
from hypothesis import strategies as st

from bedsite.cli import main
from benchmarks.site.waiting import wait_until
from monitoring.hl7 import listener
from monitoring.hl7.admissions import disputes
from monitoring.hl7.models import Received
from monitoring.hl7.status import feed_status
from monitoring.hl7.wire import mllp
from monitoring.hl7.wire.adt import EVENTS
from patients.models import Patient, Stay
from tests.devices.gateways.test_gateway import environment_for_the_test_database
from tests.monitoring.hl7.beds import census
from tests.monitoring.hl7.messages import BO, Sender, adt, person

ODD = [b"|", b"^", b"~", b"\\", b"&", b"\r", b"\n", b'""', b"\x00", b"\xff", b"\\X00\\", b"MSH|", b"9" * 300, b""]


@st.composite
def messages(draw):
    """Events in any order about three patients, of which some are damaged."""
    code, (number, other, _) = draw(st.sampled_from([*EVENTS, "A05"])), draw(st.permutations("ABC"))
    here, there, *_ = draw(st.permutations(["Birch^^1", "Birch^^2", "Birch^^3", "Birch^^9", "ICU^^1"]))
    joins = code in ("A18", "A34", "A36", "A40", "A47")
    more = person(other, there) if code == "A17" else ()
    at = draw(st.sampled_from([0, 0, 0, 30]))
    data = adt(code, number, here, at=at, former=other if joins else None, more=more)
    for place, length, odd in draw(
        st.lists(st.tuples(st.integers(0, 220), st.integers(0, 6), st.sampled_from(ODD)), max_size=3)
    ):
        data = data[:place] + odd + data[place + length :]
    return data


def test_any_message_cut_anywhere_gets_one_proper_answer(port, caplog):
    noise = st.binary(max_size=30).map(lambda data: data.translate(None, b"\x0b\x1c"))

    @settings(max_examples=40)
    @given(st.lists(messages() | messages() | noise, min_size=1, max_size=4), st.sets(st.integers(0, 900)), noise)
    def check(frames, cuts, between):
        Received.waiting().delete()
        stream = between.join(map(mllp.framed, [*frames, adt("A05", "A", id="last")]))
        with Sender(port) as sender:
            for start, end in pairwise([0, *sorted(cuts), None]):
                sender.socket.sendall(stream[start:end])
            answers = [sender.read() for _ in frames]
            assert sender.read().control_id == "last"
        for frame, answer in zip(frames, answers, strict=True):
            fields = frame.split(b"\r")[0].split(b"|")
            if frame.startswith(b"MSH|^~\\&|") and len(fields) > 9 and fields[9].isdigit() and b"\n" not in frame:
                assert answer.control_id == fields[9][:200].decode()
        assert not Received.objects.filter(reason="fault")

    check()
    assert not caplog.records
    assert {"applied", "passed_over", "refused"} <= set(Received.objects.values_list("outcome", flat=True))


def test_another_client_is_answered_with_the_two_ends_turned_round(port):
    with MLLPClient("127.0.0.1", port) as client:
        header, answer, _ = client.send_message(adt("A01", "A", "Birch^^1", id="X1")).split(b"\r", 2)
    fields = header.split(b"|")
    assert (fields[2:6], fields[8], answer) == ([b"Bedsite", b"", b"PAS", b"GH"], b"ACK^A01^ACK", b"MSA|AA|X1|Applied.")
    assert census() == {"1": "A"}
    assert not feed_status().problems


def test_a_message_that_cannot_be_stored_gets_no_answer_and_may_be_sent_again(port, monkeypatch):
    def fail():
        raise OperationalError

    admission = adt("A01", "A", "Birch^^1")
    with monkeypatch.context() as broken, Sender(port) as sender:
        broken.setattr(disputes, "mark_stays", fail)
        with pytest.raises(ConnectionError):
            sender.send(admission)
    assert (Patient.objects.count(), Received.objects.count()) == (0, 0)
    with Sender(port) as sender:
        assert sender.send(admission).text == "Applied."


def test_the_size_limit(port):
    def of_size(size, id):
        return (adt("A01", "A", "Birch^^1", id=id) + b"OBX|1|ED|").ljust(size, b"x")

    with Sender(port) as sender:
        assert sender.send(of_size(5 * 2**20, "1"))[:3] == ("AR", "1", "The message is over 1,048,576 bytes.")
        assert sender.send(of_size(2**20 + 1, "2")).code == "AR"
        assert "64,000 bytes" in sender.send(adt("A01", "A", "Birch^^1", name="~" * 64_000)).text
        assert census() == {}
        assert sender.send(of_size(2**20, "3")).text == "Applied."


def test_past_the_rate_a_sender_is_slowed_and_loses_nothing(port, monkeypatch):
    slept = []
    monkeypatch.setattr(listener, "time", SimpleNamespace(monotonic=lambda: 1 + sum(slept), sleep=slept.append))
    with Sender(port) as sender:
        sender.socket.sendall(b"".join(mllp.framed(adt("A05", "A")) for _ in range(21)))
        assert {sender.read().code for _ in range(21)} == {"AA"}
    assert sum(slept) == pytest.approx(20 / 100)


def is_answered(port, tls=None):
    with suppress(OSError), Sender(port, tls) as sender:
        return sender.send(adt("A05", "A")).code == "AA"
    return False


def test_the_limit_on_connections(port):
    with ExitStack() as stack:
        senders = [stack.enter_context(Sender(port)) for _ in range(32)]
        assert senders[-1].send(adt("A05", "A")).code == "AA"
        assert not is_answered(port)
        senders[0].socket.close()
        wait_until(lambda: is_answered(port))


def test_an_unfinished_message_is_given_up_and_an_idle_connection_is_not(port, monkeypatch):
    monkeypatch.setattr(listener, "FINISH_SECONDS", 0.2)
    with Sender(port) as idle, Sender(port) as stalled:
        stalled.socket.sendall(b"\x0b" + adt("A01", "A", "Birch^^1"))
        with pytest.raises(ConnectionError):
            stalled.read()
        monkeypatch.undo()
        assert idle.send(adt("A05", "A")).code == "AA"
    assert census() == {}


def test_a_sender_that_is_not_listed_is_not_heard(transactional_db, caplog):
    with listener.listening("127.0.0.1", 0, [ip_network("127.0.0.2")]) as port:
        assert not is_answered(port)
    assert "BEDSITE_HL7_ALLOW" in caplog.text
    assert not Received.objects.exists()


def test_tls_with_client_certificates(transactional_db, certificates):
    def client(name=None):
        context = ssl.create_default_context(cafile=certificates["server"])
        if name:
            context.load_cert_chain(certificates[name])
        return context

    tls = listener.tls_context(certificates["server"], None, certificates["client"])
    with listener.listening("127.0.0.1", 0, tls=tls) as port, Sender(port):
        answered = [is_answered(port, each) for each in (None, client(), client("stranger"), client("client"))]
    assert (answered, Received.objects.count()) == ([False, False, False, True], 1)


@pytest.mark.parametrize(
    ("flags", "why"), [(["--allow", "ward-3"], "addresses or networks"), (["--key", "k"], "--cert")]
)
def test_wrong_flags_are_named(capsys, flags, why):
    assert main(["hl7", *flags]) == 1
    assert why in capsys.readouterr().err


def test_killing_the_listener_in_mid_feed_loses_and_doubles_nothing(transactional_db, beds, tmp_path):
    environment = environment_for_the_test_database(tmp_path)
    unsent = []
    for number in range(6):
        visit = [("A01", 1), ("A02", 2), ("A02", 1), ("A03", 1)]
        unsent += [
            adt(code, f"P{number}", f"Birch^^{bed}", at=100 - 4 * number - n) for n, (code, bed) in enumerate(visit)
        ]
    unsent.append(adt("A01", "B", "Birch^^1", **BO))
    total = len(unsent)

    @contextmanager
    def started():
        command = [sys.executable, "-m", "bedsite", "hl7", "--port", "0"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
            try:
                with Sender(int(process.stdout.readline().split()[3].rpartition(":")[2])) as sender:
                    yield process, sender
            finally:
                process.kill()

    with started() as (process, sender):
        for _ in range(6):
            assert sender.send(unsent.pop(0)).text == "Applied."
        # Their answers are never read, so all are sent again: some are stored, one is in hand and some are unread.
        sender.socket.sendall(b"".join(map(mllp.framed, unsent[:-1])))
        while Received.objects.count() < 9 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert 9 <= Received.objects.count() < total
    with started() as (process, sender):
        assert {sender.send(message).text for message in unsent} == {"Applied."}
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    assert (Received.objects.count(), Stay.objects.count(), census()) == (total, 6 * 3 + 1, {"1": "B"})
