import json
import re
import time

import pytest
from rest_framework.test import APIClient

from devices.gateways.models import Enrolment, Route, Value
from devices.models import Contact, Device
from patients.models import Stay
from tests.support.ward import days_ago, make_device, make_patient


def post_senml(device, pack):
    client = APIClient(headers={"Authorization": f"Bearer {device.token}"})
    return client.post("/api/v1/senml/", json.dumps(pack), content_type="application/senml+json")


def test_a_wearables_values_are_stored_once_under_the_patient(stay):
    wearable = make_device(stay.bed, "wearable")
    pack = [{"bt": time.time() - 5, "n": "spo2", "u": "%", "v": 91}, {"n": "spo2", "v": 93, "t": 2}]
    answer = post_senml(wearable, [*pack, {"n": "battery", "v": 80}, {"n": "hr", "v": 80, "t": 900}]).json()
    assert (answer["stored"], [record["name"] for record in answer["ignored"]]) == (2, ["battery", "hr"])
    assert post_senml(wearable, pack).json() == {"stored": 0, "duplicate": 2, "ignored": []}
    assert list(stay.values.order_by("time").values_list("device", "value")) == [(wearable.pk, 91), (wearable.pk, 93)]


def test_values_follow_a_back_dated_change_of_patient(stay):
    post_senml(make_device(stay.bed, "wearable"), [{"n": "hr", "v": 60 + h, "t": -3600 * h} for h in (1, 14, 30)])
    stay.discharge(days_ago(1))
    later = Stay.admit(make_patient(), stay.bed, days_ago(0.5))
    assert dict(Value.objects.values_list("value", "stay")) == {90: stay.pk, 74: None, 61: later.pk}


def test_a_bad_pack_names_its_fault_to_the_device_and_the_admin(stay, device):
    wearable = make_device(stay.bed, "wearable")
    response = post_senml(wearable, [{"n": "hr", "v": "70"}])
    assert (response.status_code, response.json()["detail"]) == (400, "SenML record 1 needs a finite number as v")
    assert "record 1" in Contact.objects.get(device=wearable).refusal
    assert post_senml(device, [{"n": "hr", "v": 70}]).json()["code"] == "shape"


def test_version_26_and_its_percentage_unit_are_taken(stay):
    pack = [{"bver": 26, "bn": "finger:", "bu": "/100", "n": "spo2", "v": 94}, {"n": "spo2", "v": 88, "t": -2}]
    assert post_senml(make_device(stay.bed, "wearable"), pack).json() == {"stored": 2, "duplicate": 0, "ignored": []}
    assert list(stay.values.order_by("time").values_list("value", flat=True)) == [88, 94]


def test_the_devices_page_shows_what_was_passed_over_and_no_value(client, admin, stay):
    wearable, then = make_device(stay.bed, "wearable"), time.time() - 9
    for step in range(2):
        stuck = {"n": "pulse", "v": 71.25 + step, "t": then}
        post_senml(wearable, [stuck, {"n": "<b>temp", "u": "degF", "v": 99.75}, {"n": "rr", "v": 18, "t": 99 << step}])
    post_senml(wearable, [{"n": "spo2", "v": 24.75}])
    client.force_login(admin)
    page = client.get(f"/manage/devices/{wearable.uuid}/").text
    for reason in ("&lt;b&gt;temp", "its unit, degF", "is the clock running?", "outside 30 to 100", "198 s ahead"):
        assert reason in page
    assert not re.search(r"\b(7[12]\.25|99\.75|24\.75)\b", page)
    assert dict(wearable.passed_over.values_list("name", "count")) == {"pulse": 1, "<b>temp": 2, "rr": 2, "spo2": 1}


def test_only_the_newest_names_that_were_passed_over_are_kept(stay):
    wearable = make_device(stay.bed, "wearable")
    post_senml(wearable, [{"n": f"step{number}", "v": 1} for number in range(50)])
    post_senml(wearable, [{"n": "battery", "v": 1}])
    assert (wearable.passed_over.count(), wearable.passed_over.first().name) == (20, "battery")


def enrol(code):
    return APIClient().post("/api/v1/enrol/", {"code": code}, format="json")


def test_a_reset_device_can_enrol_again_and_a_code_works_once(client, admin, device):
    client.force_login(admin)
    token = device.token
    for _ in range(2):
        page = client.post(f"/manage/devices/{device.uuid}/connection/", {"enrol": ""}).text
        code = re.search(r"--enrol ([\w-]+)", page)[1]
        assert Device.with_token(token) == device
        earlier, token = token, enrol(code.lower().replace("-", " ")).json()["token"]
        assert (Device.with_token(earlier), Device.with_token(token)) == (None, device)
        assert enrol(code).status_code == 403


def test_a_code_expires(device):
    code = Enrolment.issue(device)
    Enrolment.objects.update(expires=days_ago(0.001))
    assert enrol(code).status_code == 403


@pytest.mark.parametrize(
    ("protocol", "source", "problem"),
    [
        ("beddot", "/org/+/geophone", "exact topics"),
        ("beddot", "taken", "already uses taken"),
        ("shake", "rs.local", "IP address"),
        ("esphome", "a\nb", "its rate"),
        ("senml", "a", "does not suit"),
        ("shake", "10.0.4.21", None),
    ],
)
def test_an_admin_routes_a_device(client, admin, protocol, source, problem):
    Route.objects.create(device=make_device(), protocol="packets", source="taken")
    device = make_device(kind="geophone")
    client.force_login(admin)
    response = client.post(f"/manage/devices/{device.uuid}/connection/", {"protocol": protocol, "source": source})
    assert Route.objects.filter(device=device).exists() == (problem is None)
    assert problem is None or problem in response.text
