import getpass
import shutil
import socket
import subprocess
import threading
from contextlib import ExitStack, contextmanager

import pytest
from django.db import connection
from paho.mqtt import publish

from benchmarks.site.waiting import wait_until
from devices.gateways import mqtt, udp
from devices.gateways.inbox import Inbox
from tests.needs import need


class Broker:
    """The gateway's account may only read."""

    def __init__(self, port, log, process):
        self.port, self.url, self._log, self.process = port, f"mqtt://gateway@127.0.0.1:{port}", log, process

    def publish(self, messages, qos=1, retain=False):
        publish.multiple([(topic, payload, qos, retain) for topic, payload in messages], "127.0.0.1", self.port)

    def wait_for(self, text, times=1):
        """Its log names each subscription."""
        wait_until(lambda: self._log.read_text().count(text) >= times)


@pytest.fixture
def broker(tmp_path):
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
    need(program, "Mosquitto")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings, rights, log = (tmp_path / f"mosquitto.{suffix}" for suffix in ("conf", "acl", "log"))
    rights.write_text("topic write #\nuser gateway\ntopic read #\n")
    settings.write_text(
        f"listener {port} 127.0.0.1\nallow_anonymous true\nacl_file {rights}\nuser {getpass.getuser()}\n"
        "max_queued_messages 10000\nlog_type information\nlog_type subscribe\n"
    )
    with log.open("w") as output, subprocess.Popen([program, "-c", settings], stderr=output) as process:
        try:
            (running := Broker(port, log, process)).wait_for(" running")
            yield running
        finally:
            process.terminate()


@pytest.fixture
def gateway(transactional_db):
    """`with gateway(broker) as udp_port` runs one on a thread."""

    @contextmanager
    def running(broker=None):
        inbox = Inbox()
        with ExitStack() as stack:
            port = stack.enter_context(udp.listening("127.0.0.1", 0, inbox))
            follow = (
                stack.enter_context(mqtt.Subscriber(broker.url, "bedsite-gateway", inbox)).follow if broker else len
            )

            def work():
                inbox.run(follow)
                connection.close()

            thread = threading.Thread(target=work)
            thread.start()
            stack.callback(thread.join)
            stack.callback(inbox.stop.set)
            yield port

    return running
