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

    def __init__(self, program, folder, more_settings):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://gateway@127.0.0.1:{self.port}"
        settings, rights, self.log = (folder / f"mosquitto.{suffix}" for suffix in ("conf", "acl", "log"))
        rights.write_text("user sensor\ntopic write #\nuser gateway\ntopic read #\n")
        settings.write_text(
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\nacl_file {rights}\nuser {getpass.getuser()}\n"
            f"persistence true\npersistence_location {folder}/\nmax_queued_messages 10000\n"
            f"log_type information\nlog_type subscribe\n{more_settings}\n"
        )
        self._command = [program, "-c", settings]

    def start(self):
        with self.log.open("w") as output:
            self.process = subprocess.Popen(self._command, stderr=output)
        self.wait_for(" running")

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def publish(self, messages, qos=1, retain=False):
        sent = [(topic, payload, qos, retain) for topic, payload in messages]
        publish.multiple(sent, "127.0.0.1", self.port, auth={"username": "sensor"})

    def wait_for(self, text, times=1):
        """Its log names each subscription."""
        wait_until(lambda: self.log.read_text().count(text) >= times)


@pytest.fixture
def broker(tmp_path, request):
    """An indirect parameter adds to its settings."""
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
    need(program, "Mosquitto")
    running = Broker(program, tmp_path, getattr(request, "param", ""))
    try:
        running.start()
        yield running
    finally:
        running.stop()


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
