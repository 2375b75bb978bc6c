"""The agent's main loop."""

import threading
from contextlib import closing

from devices.agent.forwarder import Forwarder
from devices.agent.pacing import arrivals
from devices.agent.sources import WAIT_SECONDS, Source
from devices.agent.spool import Spool
from devices.agent.timestamps import Timestamper


def run(
    source: Source, rate_hz: float, spool: Spool, forwarder: Forwarder, stop: threading.Event, *, may_be_file: bool
) -> None:
    """Until `stop` is set, or the source has ended and everything is delivered. What is undelivered is saved."""

    def forward() -> None:
        try:
            forwarder.run(stop)
        finally:
            # An agent that reads but never sends would look healthy to its supervisor.
            stop.set()

    sender = threading.Thread(target=forward, name="forwarder", daemon=True)
    sender.start()
    try:
        with closing(source):
            _read(source, Timestamper(rate_hz), spool, stop, may_be_file)
        spool.save(now=True)
        while not spool.is_empty and not stop.wait(WAIT_SECONDS):
            pass
    finally:
        stop.set()
        spool.save(now=True)
        sender.join(1)


def _read(source: Source, stamper: Timestamper, spool: Spool, stop: threading.Event, may_be_file: bool) -> None:
    try:
        for samples, arrived in arrivals(source, stamper, stop, may_be_file=may_be_file):
            for packet in stamper.flush_if_silent(arrived) if samples is None else stamper.add(samples, arrived):
                spool.add(packet)
            spool.save()
            if stop.is_set():
                return
    finally:
        for packet in stamper.flush():
            spool.add(packet)
