import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

from bedsite.cli import main
from benchmarks.site.waiting import wait_until
from devices.gateways.models import Enrolment

# Its own clock is a year behind, as a Raspberry Pi's is after a long time on a shelf.
AGENT = """
import sys, time
real = time.time
time.time = lambda: real() - 3e7
from bedsite.cli import main
status = main(["agent", "--stdin", "--rate", "100", "--batch-seconds", "0.1"])
assert not {"django", "scipy"} & sys.modules.keys()
sys.exit(status)
"""


@contextmanager
def agent(values):
    with subprocess.Popen([sys.executable, "-c", AGENT], stdin=subprocess.PIPE, env=os.environ) as process:
        try:
            process.stdin.write("".join(f"{value}\n" for value in values).encode())
            process.stdin.flush()
            yield process
        finally:
            process.kill()


def test_an_agent_restarted_while_the_server_is_down_delivers_everything_once(server, device, tmp_path, monkeypatch):
    monkeypatch.setenv("BEDSITE_DATA_DIR", str(tmp_path))
    assert main(["agent", "--url", server.url, "--enrol", Enrolment.issue(device)]) == 0
    assert (tmp_path / "agent/credentials.json").stat().st_mode & 0o777 == 0o600
    server.stop()

    def batches():
        return len(list(tmp_path.rglob("*.batch")))

    with agent(range(100)):
        wait_until(lambda: batches() == 1)
    time.sleep(1)  # The next samples span a second, and are dated back from when they arrive.
    with agent(range(100, 200)) as restarted:
        wait_until(lambda: batches() == 2)
        server.start()
        restarted.stdin.close()
        assert restarted.wait(60) == 0
    samples = np.concatenate([row.unpack().samples for row in device.packets.order_by("start")])
    assert samples[:, 0].tolist() == list(range(200))
    assert batches() == 0


def play(server, device, folder, text, monkeypatch):
    monkeypatch.setenv("BEDSITE_DATA_DIR", str(folder))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (folder / "samples.txt").write_text(text)
    with (folder / "samples.txt").open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        return main(["agent", "--url", server.url, "--enrol", Enrolment.issue(device), "--stdin", "--rate", "50"])


def test_a_file_of_several_reads_is_stored_whole(server, device, tmp_path, monkeypatch):
    """The lines are padded, so that 5 s of samples take more than one read."""
    assert play(server, device, tmp_path, "".join(f"{value:<600}\n" for value in range(250)), monkeypatch) == 0
    packets = [row.unpack() for row in device.packets.order_by("start")]
    assert np.concatenate([packet.samples for packet in packets])[:, 0].tolist() == list(range(250))
    assert packets[-1].end_us - packets[0].start_us == pytest.approx(5e6, abs=20_000)


def test_a_file_with_no_good_line_fails_with_the_cause(server, device, tmp_path, monkeypatch, capsys):
    assert play(server, device, tmp_path, "time,left,right\n" + "1,2,3\n" * 50_000, monkeypatch) == 1
    assert "50,001 in all. The line '1,2,3' holds 3 numbers, not 1: see --columns" in capsys.readouterr().err


def test_an_agent_that_is_not_enrolled_says_how_to_be(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("BEDSITE_DATA_DIR", str(tmp_path))
    assert main(["agent", "--serial", str(tmp_path / "tty"), "--rate", "100"]) == 1
    assert "--enrol CODE" in capsys.readouterr().err
