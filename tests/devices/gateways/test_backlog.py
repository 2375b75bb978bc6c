"""Messages with no time of their own, against a real broker."""

import json
import signal
import threading
import time
from datetime import timedelta

import pytest
from django.db.backends.utils import CursorWrapper
from django.utils import timezone
from paho.mqtt import client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.site.waiting import wait_until
from devices.gateways import inbox
from devices.gateways.message import LIVE_SECONDS, Message
from devices.gateways.models import Route, Value
from devices.gateways.packs import Packs
from devices.gateways.translator import Translator
from patients.models import Stay
from tests.support.ward import make_device, make_patient

pytestmark = pytest.mark.slow


def pulse(value, **fields):
    return "wrist/1", json.dumps([{"n": "hr", "v": value, **fields}])


def pulses():
    return sorted(Value.objects.values_list("value", flat=True))


def passed_over(device):
    return sum(device.passed_over.filter(reason__contains="no time of its own").values_list("count", flat=True))


@pytest.fixture
def wearable(transactional_db, stay):
    device = make_device(stay.bed, "wearable")
    return Route.objects.create(device=device, protocol="senml", source="wrist/1").device


def test_no_value_of_a_backlog_is_taken_as_live_behind_a_slow_database(broker, gateway, wearable, monkeypatch):
    with gateway(broker):
        broker.wait_for("wrist/1", times=2)
    broker.publish([pulse(150)] * 3000 + [pulse(63, t=time.time() - 60)])

    execute, store, released = CursorWrapper._execute, inbox.Inbox._store_group, threading.Event()

    def slowly(*arguments):
        time.sleep(0.05 * (threading.current_thread() is not threading.main_thread()))
        return execute(*arguments)

    monkeypatch.setattr(CursorWrapper, "_execute", slowly)
    monkeypatch.setattr(inbox.Inbox, "_store_group", lambda self: released.wait(120) and store(self))
    with gateway(broker):
        try:
            broker.wait_for("wrist/1", times=4)
            # Most of the backlog is still at the broker, well after the gateway connected.
            time.sleep(LIVE_SECONDS + 1)
            broker.publish([pulse(61)])
        finally:
            released.set()
        wait_until(lambda: passed_over(wearable) >= 3000 and 63 in pulses())
    assert (pulses(), passed_over(wearable)) == ([61, 63], 3000)


def send_until_stored(broker, value):
    wait_until(lambda: value in pulses() or broker.publish([pulse(value)]))


@pytest.mark.parametrize("broker", ["use_username_as_clientid true"], indirect=True)
def test_a_broker_that_allows_one_connection_loses_nothing(broker, gateway, wearable, stay):
    Route.objects.create(device=make_device(kind="load-cells"), protocol="esphome", source="leg", rate_hz=10)
    with gateway(broker):
        broker.wait_for("wrist/1")
    timed = [pulse(63, t=time.time() - 60 + i / 10) for i in range(30)]
    broker.publish([pulse(150)] * 1200 + timed)
    time.sleep(LIVE_SECONDS + 1)
    with gateway(broker):
        wait_until(lambda: pulses().count(63) == 30)
        send_until_stored(broker, 61)
        broker.wait_for("gateway 0 leg")
    assert set(pulses()) == {61, 63}


@pytest.mark.parametrize("broker", ["max_connections 1"], indirect=True)
def test_a_broker_that_refuses_a_second_connection_is_asked_for_everything_on_the_first(broker, gateway):
    Route.objects.create(device=make_device(kind="load-cells"), protocol="esphome", source="leg", rate_hz=10)
    with gateway(broker):
        broker.wait_for("bedsite-gateway 0 leg")


def test_timed_and_untimed_values_come_again_after_the_broker_restarts(broker, gateway, wearable):
    broker.publish([pulse(150)], retain=True)
    with gateway(broker):
        send_until_stored(broker, 61)
        broker.stop()
        broker.start()
        broker.publish([pulse(63, t=time.time() - 60)])
        send_until_stored(broker, 62)
        wait_until(lambda: 63 in pulses())
    assert set(pulses()) == {61, 62, 63}


def test_a_value_that_waits_for_the_database_stays_with_its_own_patient(broker, gateway, wearable, stay, monkeypatch):
    store, reached, released = inbox.store_records, threading.Event(), threading.Event()
    monkeypatch.setattr(inbox, "store_records", lambda *given: reached.set() or (released.wait(120) and store(*given)))
    with gateway(broker):
        try:
            broker.wait_for("wrist/1", times=2)
            broker.publish([pulse(61)])
            wait_until(reached.is_set)
            stay.discharge()
            Stay.admit(make_patient(), stay.bed, stay.end)
        finally:
            released.set()
        wait_until(pulses)
    assert Value.objects.get().stay == stay


def test_a_value_that_waits_in_a_stalled_connection_is_passed_over(broker, gateway, wearable):
    sensor = mqtt.Client(CallbackAPIVersion.VERSION2)
    sensor.username_pw_set("sensor")
    with gateway(broker):
        broker.wait_for("wrist/1", times=2)
        sensor.connect("127.0.0.1", broker.port)
        wait_until(lambda: not sensor.loop() and sensor.is_connected())
        broker.process.send_signal(signal.SIGSTOP)
        try:
            sensor.publish(*pulse(150))
            time.sleep(LIVE_SECONDS + 1)
        finally:
            broker.process.send_signal(signal.SIGCONT)
        wait_until(lambda: passed_over(wearable))
        sensor.disconnect()
        resumed = timezone.now()
        broker.publish([pulse(61)])
        wait_until(pulses)
    assert pulses() == [61]
    assert Value.objects.get().time > resumed - timedelta(seconds=0.1)


@pytest.mark.parametrize("order", [[True, False], [False, True]])
def test_the_two_copies_of_a_pack_give_each_record_once(order):
    packs, payload = Packs(), b'[{"n": "hr", "v": 60, "t": -2}, {"n": "rr", "v": 12, "t": 1700000000}]'
    for queued in order:
        packs.add(Message("wrist/1", payload, queued=queued, arrived=1.8e9, sent_after=1.8e9 - 1))
    assert sorted(packs.take(1.9e9)) == [("hr", "", 1.8e9 - 2, 60), ("rr", "", 1.7e9, 12)]


def test_load_cells_values_that_may_have_waited_make_no_samples(db):
    route = Route(device=make_device(kind="load-cells"), protocol="esphome", source="leg", rate_hz=10)
    translator, errors = Translator(route), []
    for tick in range(90):
        now, kept, stalled = 1.8e9 + tick / 10, tick < 30, 30 <= tick < 60
        message = Message("leg", b"1" if tick < 60 else b"2", queued=kept, arrived=now, sent_after=now - 60 * stalled)
        errors += translator.translate(message)
    [segment] = translator.gathered()
    assert set(segment.samples.ravel()) == {2}
    assert [error.code for error in errors] == ["late"] * 30
