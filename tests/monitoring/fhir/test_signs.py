from datetime import timedelta
from decimal import Decimal

import pytest

from devices.gateways.models import Value
from devices.models import Device
from patients.models import Patient, Ward
from patients.observations.models import Observation
from tests.monitoring.fhir.conformance import problems
from tests.monitoring.fhir.test_server import found, link
from tests.support.ward import api_as

SIGNS = {"rr": 22, "spo2": 93, "oxygen": False, "systolic": 105, "pulse": 112, "consciousness": "voice"}
NEWS2 = "1104051000000101"


@pytest.fixture
def entered(stay, nurse, hour):
    return Observation(patient=stay.patient, by=nurse, time=hour, temperature=Decimal("38.4"), **SIGNS).enter()


@pytest.fixture
def wearable(stay, hour):
    device = Device.objects.create(name="Patch", kind=Device.WEARABLE)
    values = [("hr", 0, 88), ("hr", 0.25, 89), ("rr", 0, 17), ("spo2", 0, 96.5), ("temperature", 0, 37.24)]
    for kind, seconds, value in values:
        Value.objects.create(device=device, stay=stay, kind=kind, time=hour + timedelta(seconds=seconds), value=value)
    Value.objects.create(device=device, stay=None, kind="hr", time=hour - timedelta(days=9), value=50)
    return device


def values(resources):
    def value(resource):
        if amount := resource.get("valueQuantity"):
            return amount["value"], amount["code"]
        return (
            resource["valueBoolean"]
            if "valueBoolean" in resource
            else resource["valueCodeableConcept"]["coding"][0]["code"]
        )

    return sorted((each["code"]["coding"][0]["code"], value(each)) for each in resources)


def test_each_sign_has_its_code_value_and_unit_and_can_be_read_again(shared, entered, wearable, nurse, stay):
    Ward.objects.update(time_zone="Asia/Tokyo")
    client = api_as(nurse)
    nurses, worn = (found(client, f"Observation?source={source}") for source in ("nurse", "wearable"))
    assert dict(values(nurses)) == {
        "9279-1": (22, "/min"),
        "2708-6": (93, "%"),
        "371825009": False,
        "8480-6": (105, "mm[Hg]"),
        "8867-4": (112, "/min"),
        "1104441000000107": "300202002",
        "8310-5": (38.4, "Cel"),
        NEWS2: (2 + 2 + 0 + 1 + 2 + 3 + 1, "{score}"),
    }
    pulses = [("8867-4", (88, "/min")), ("8867-4", (89, "/min"))]
    assert values(worn) == [("2708-6", (96.5, "%")), ("8310-5", (37.2, "Cel")), *pulses, ("9279-1", (17, "/min"))]
    assert len({each["identifier"][0]["value"] for each in nurses + worn}) == 13
    for each in nurses + worn:
        assert problems(each, shared) == []
        assert client.get(f"/fhir/Observation/{each['id']}").json() == each
        assert (each["encounter"]["reference"], each["effectiveDateTime"][-6:]) == (f"Encounter/{stay.uuid}", "+09:00")
    assert client.get(f"/fhir/{worn[0]['device']['reference']}").status_code == 200


def test_searches_for_a_sensors_values_return_what_they_did(request, run, nurse):
    client = api_as(nurse)
    queries = ["", "code=8867-4", "code=http://loinc.org|", "category=vital-signs", f"patient={run.patient.uuid}"]
    queries += [f"encounter={run.stay.uuid}&code=9279-1", f"device={run.assignment.device.uuid}", "source=sensor"]
    before = [client.get(f"/fhir/Observation?{query}").json() for query in queries]
    request.getfixturevalue("entered"), request.getfixturevalue("wearable")
    assert [client.get(f"/fhir/Observation?{query}").json() for query in queries] == before
    assert all(bundle["total"] for bundle in before)


def test_a_search_gets_the_others_by_asking_for_them(run, entered, wearable, nurse, outsider):
    expected = {
        f"code=http://snomed.info/sct|{NEWS2}": 1,
        f"code=http://loinc.org|{NEWS2}": 0,
        "code=59408-5": 2,
        "code=8867-4,8310-5": 10 + 2,
        "category=survey": 3,
        f"device={wearable.uuid}": 5,
        "code=8867-4&source=sensor,nurse,wearable": 10 + 1 + 2,
        f"source=nurse&encounter={run.stay.uuid}": 8,
        f"source=wearable&patient={run.patient.uuid}": 5,
    }
    client = api_as(nurse)
    assert {query: len(found(client, f"Observation?{query}")) for query in expected} == expected
    assert found(api_as(outsider), "Observation?source=sensor,nurse,wearable") == []
    url, ids = "/fhir/Observation?source=sensor,nurse,wearable&_count=7", []
    while url:
        page = client.get(url).json()
        ids, url = ids + [entry["resource"]["id"] for entry in page["entry"]], link(page, "next")
    assert len(ids) == len(set(ids)) == 25 + 8 + 5


def test_an_incomplete_set_and_a_child_have_no_news2(entered, nurse, stay):
    client = api_as(nurse)
    Observation(patient=stay.patient, by=nurse, rr=30, pulse=0).enter()
    assert values(found(client, "Observation?source=nurse&code=8867-4"))[0] == ("8867-4", (0, "/min"))
    assert len(found(client, f"Observation?code={NEWS2}")) == 1
    child = Patient.objects.get()
    child.birth_date = entered.time.date() - timedelta(days=3000)
    child.save()
    assert found(client, f"Observation?code={NEWS2}") == []


def test_a_withdrawn_set_is_served_as_an_error_with_no_value(shared, entered, nurse):
    entered.withdraw(nurse, "Wrong patient")
    served = found(api_as(nurse), "Observation?source=nurse")
    assert [each["status"] for each in served] == ["entered-in-error"] * 8
    assert not [name for each in served for name in each if name.startswith("value")]
    assert problems(served[0], shared) == []
