import json
import os
import socket
import struct
import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from django.db import connection

from benchmarks.site.waiting import wait_until
from devices.gateways import inbox, mqtt
from devices.gateways.models import Route, Value
from devices.models import Contact
from devices.packets import Reply, Status
from tests.support.streams import packets_of
from tests.support.ward import days_ago, make_device

DOT = "/ward/aabbccddeeff/geophone"


def routed(protocol, source, kind="geophone", **fields):
    return Route.objects.create(device=make_device(kind=kind), protocol=protocol, source=source, **fields).device


def stored(device):
    rows = [row.unpack().samples for row in device.packets.order_by("start")]
    return np.concatenate(rows).tolist() if rows else []


def beddot(count):
    start = round(time.time() - 1000) * 10**6
    header = struct.Struct("<6sHQI")
    return [
        (
            DOT,
            header.pack(bytes.fromhex("aabbccddeeff"), 100, start + i * 10**6, 10_000)
            + np.arange(100 * i, 100 * i + 100, dtype="<i4").tobytes(),
        )
        for i in range(count)
    ]


def environment_for_the_test_database(folder):
    name = connection.settings_dict["NAME"]
    environment = os.environ | {"BEDSITE_DATA_DIR": str(folder), "DJANGO_SETTINGS_MODULE": "bedsite.settings"}
    if connection.vendor == "sqlite":
        (folder / "bedsite.sqlite3").symlink_to(name)
        return environment
    url = urlsplit(os.environ["DATABASE_URL"])
    return environment | {
        "DATABASE_URL": f"{url.scheme}://{url.netloc}/{name}?{url.query}",
        "CELERY_BROKER_URL": "memory://localhost",
        "BEDSITE_SECRET_KEY": "only-for-tests-" * 4,
        "BEDSITE_ALLOWED_HOSTS": "localhost",
    }


def test_killing_the_gateway_in_mid_stream_loses_and_doubles_nothing(broker, gateway, tmp_path):
    device, messages = routed("beddot", DOT), beddot(90)
    command = [sys.executable, "-m", "bedsite", "gateway", "--mqtt", broker.url]
    with subprocess.Popen(command, env=environment_for_the_test_database(tmp_path)) as process:
        try:
            broker.wait_for(DOT)
            broker.publish(messages[:30])
            wait_until(device.packets.exists)
            broker.publish(messages[30:60])
        finally:
            process.kill()
    broker.publish(messages[60:])
    with gateway(broker):
        wait_until(lambda: device.packets.count() == 90)
    assert stored(device) == [[value] for value in range(9000)]
    assert not Contact.objects.get().refusal


@pytest.mark.parametrize("moment", ["before the commit", "before the acknowledgement"])
def test_a_gateway_that_stops_at_the_worst_moment(broker, gateway, monkeypatch, moment):
    device, messages, reached = routed("beddot", DOT), beddot(6), []

    def unavailable(arrivals):
        reached.append(True)
        return [Reply(None, None, Status.RETRY) for _ in arrivals]

    if moment == "before the commit":
        monkeypatch.setattr(inbox, "ingest", unavailable)
    else:
        monkeypatch.setattr(mqtt.Connection, "acknowledge", lambda *_: reached.append(True))
    with gateway(broker):
        broker.wait_for(DOT)
        broker.publish(messages[:5])
        wait_until(lambda: reached)
    monkeypatch.undo()
    broker.publish(messages[5:])
    with gateway(broker):
        wait_until(lambda: device.packets.count() == 6)
    assert stored(device) == [[value] for value in range(600)]
    assert not Contact.objects.get().refusal


def test_our_packets_and_senml_and_never_a_retained_message(broker, gateway):
    device, wearable = routed("packets", "beds/1", "force"), routed("senml", "wrist/1", "wearable")
    old, first, second = packets_of(np.arange(30)[:, None], 10, days_ago(1))
    broker.publish([("beds/1", old.to_bytes())], retain=True)
    with gateway(broker):
        broker.wait_for("beds/1")
        broker.wait_for("wrist/1", times=2)
        device.issue_token()
        broker.publish([("beds/1", first.to_bytes()), ("beds/1", b"junk"), ("beds/1", json.dumps(second.to_json()))])
        broker.publish([("wrist/1", '[{"n": "hr", "v": 61}]')])
        wait_until(lambda: device.packets.count() == 2 and wearable.values.exists())
    assert stored(device) == [[value] for value in range(10, 30)]
    assert Contact.objects.get(device=device).refusal_code == "malformed"

    broker.publish([("wrist/1", json.dumps([{"n": "hr", "v": 62}, {"n": "hr", "v": 63, "t": time.time() - 60}]))])
    with gateway(broker):
        wait_until(lambda: wearable.values.count() > 1)
    assert sorted(Value.objects.values_list("value", flat=True)) == [61, 63]


def test_esphome_cells_become_one_signal(broker, gateway):
    topics = [f"bed/sensor/{leg}/state" for leg in ("left", "right")]
    device = routed("esphome", "\n".join(topics), "load-cells", rate_hz=10)
    broker.publish([(topic, "999") for topic in topics], retain=True)
    with gateway(broker):
        for topic in topics:
            broker.wait_for(topic)
        wait_until(lambda: broker.publish(zip(topics, ["20.5", "31"], strict=True), 0, True) or device.packets.exists())
    assert stored(device)[0] == [20.5, 31]


def send_datagrams(port, lines):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for number, line in enumerate(lines):
            sender.sendto(line.encode(), ("127.0.0.1", port))
            time.sleep(0.005 * (number % 10 == 0))  # UDP drops what overfills a buffer


def test_the_shake_capture_is_stored_sample_for_sample(gateway, shared):
    """Its times are moved to the last few minutes, since it is sent far faster than it was recorded."""
    text = (shared / "formats/raspberry-shake/testdata").read_text()
    lines = [line.replace(" 1580372", f" {int(time.time()) // 1000 - 1}", 1) for line in text.split("\n") if line]
    expected = [[int(count)] for line in lines if "EHZ" in line for count in line.strip("}").split(",")[2:]]
    device = routed("shake", "127.0.0.1")
    with gateway() as port:
        send_datagrams(port, lines)
        wait_until(lambda: device.packets.count() == len(expected) / 25)
    assert stored(device) == expected
    assert {row.unpack().rate_hz for row in device.packets.all()} == {100}


def test_a_datagram_from_an_unknown_address_is_dropped(gateway, caplog):
    device = routed("shake", "192.0.2.7")
    with gateway() as port:
        send_datagrams(port, [f"{{'EHZ', {time.time() - 9 + i:.3f}, 1, 2}}" for i in range(9)])
        wait_until(lambda: "No device has" in caplog.text)
    assert not device.packets.exists()
