from collections import Counter
from datetime import timedelta

import pytest
from django.utils import timezone
from fhirpy import SyncFHIRClient
from rest_framework.test import APIClient

from accounts.models import Entry, Token
from monitoring.analysis.summaries import catch_up
from monitoring.models import Run
from patients.models import Bed, Patient, Stay
from tests.monitoring.fhir.conformance import problems
from tests.monitoring.fhir.conftest import add_readings
from tests.support.ward import api_as, days_ago, make_patient


def found(client, query):
    bundle = client.get(f"/fhir/{query}").json()
    assert bundle["resourceType"] == "Bundle", bundle
    return [entry["resource"] for entry in bundle.get("entry", [])]


def link(bundle, relation):
    return next((link["url"] for link in bundle["link"] if link["relation"] == relation), None)


def test_a_client_library_pages_through_resources_that_meet_the_schema_and_profiles(server, shared, run, night, nurse):
    Patient.objects.update(simulated=True, given_name="Ada\u00a0\x0bMay")
    token = Token.issue(nurse, "test", timezone.now() + timedelta(hours=1), ["fhir"])
    client = SyncFHIRClient(f"{server.url}/fhir", authorization=f"Bearer {token}")
    search = client.resources("Observation").search(patient=str(run.patient.uuid)).sort("date").limit(7)
    observations = search.fetch_all()
    codes = Counter(observation.code.coding[0].code for observation in observations)
    assert codes == {"8867-4": 10, "9279-1": 12, "29463-7": 1, "8361-8": 2, "93832-4": 1}
    assert len({observation.id for observation in observations}) == search.count() == 26
    pulse = search.search(code="8867-4").first()
    assert (pulse.valueQuantity.value, pulse.meta.security[0].code) == (72.0, "HTEST")
    encounter = pulse.encounter.to_resource()
    bed = encounter.location[0].location.to_resource()
    linked = [pulse.subject.to_resource(), pulse.device.to_resource(), encounter, bed, bed.partOf.to_resource()]
    assert client.reference("Observation", pulse.id).to_resource().serialize() == pulse.serialize()
    whole = [client.execute(path, "get") for path in ("metadata", "Location")]
    for resource in [*whole, *(resource.serialize() for resource in [*observations, *linked])]:
        assert problems(resource, shared) == []


@pytest.mark.parametrize(
    "spoil",
    [
        lambda observation: observation.pop("status"),
        lambda observation: observation.pop("subject"),
        lambda observation: observation.pop("valueQuantity"),
        lambda observation: observation["valueQuantity"].update(code="bpm"),
        lambda observation: observation["category"][0]["coding"][0].update(code="exam"),
        lambda observation: observation.update(effectiveDateTime="2026"),
        lambda observation: observation.update(colour="red"),
    ],
)
def test_the_conformance_check_can_fail(shared, run, nurse, spoil):
    observation = found(api_as(nurse), "Observation?code=8867-4&_count=1")[0]
    spoil(observation)
    assert problems(observation, shared)


def test_observations_are_searched(run, night, nurse, hour):
    client, at = api_as(nurse), f"{hour + timedelta(minutes=3):%Y-%m-%dT%H:%M}"
    in_new_york = f"{hour - timedelta(hours=5, minutes=-3):%Y-%m-%dT%H:%M}:00-05:00"
    expected = {
        "code=http://loinc.org|8867-4": 10,
        "code=http://snomed.info/sct|8867-4": 0,
        "code=8867-4,29463-7": 11,
        "category=vital-signs": 23,
        "category=activity&code=93832-4": 1,
        f"subject=Patient/{run.patient.uuid}": 26,
        f"patient=Device/{run.patient.uuid}": 0,
        "patient=nobody": 0,
        f"encounter={run.stay.uuid}": 25,
        f"code=8867-4&date={at}Z": 1,
        f"code=8867-4&date=ne{at}Z": 9,
        f"code=8867-4&date=gt{at}Z": 6,
        f"code=8867-4&date=ge{at}:00+00:00": 7,
        f"code=8867-4&date=lt{in_new_york}": 3,
        f"code=8867-4&date=le{at}&date=ge{hour:%Y}": 4,
        f"code=8867-4&date={hour:%Y-%m}": 10,
        f"code=93832-4&date=ge{night.end - timedelta(hours=1):%Y-%m-%dT%H:%M}": 1,
        f"code=93832-4&date=gt{night.end:%Y-%m-%dT%H:%M}": 0,
    }
    assert {query: len(found(client, f"Observation?{query}")) for query in expected} == expected


def test_other_resources_are_searched_and_sorted(stay, device, free_bed, nurse):
    other = Stay.admit(make_patient(family_name="Ørsted", record_number="A|1,2", sex="male"), free_bed, days_ago(1))
    other.discharge()
    client, ours, theirs = api_as(nurse), str(stay.patient.uuid), str(other.patient.uuid)
    expected = {
        "Patient?family=ørs": [theirs],
        r"Patient?identifier=urn:bedsite:record-number|a\|1\,2": [theirs],
        "Patient?birthdate=1961-04&gender=male": [theirs],
        "Patient?birthdate=lt1961-04-12": [],
        "Patient?_sort=-identifier": [ours, theirs],
        "Patient?_sort=identifier&_count=1&_page=1": [ours],
        "Encounter?status=in-progress": [str(stay.uuid)],
        f"Encounter?date=lt{days_ago(1.5):%Y-%m-%dT%H:%M}": [str(stay.uuid)],
        "Encounter?_sort=-date": [str(other.uuid), str(stay.uuid)],
        f"Location?partof={free_bed.ward.uuid}": [str(stay.bed.uuid), str(free_bed.uuid)],
        "Location?_count=1&_page=2": [str(free_bed.uuid)],
        f"Device?location=Location/{stay.bed.uuid}": [str(device.uuid)],
    }
    assert {query: [resource["id"] for resource in found(client, query)] for query in expected} == expected


def test_names_match_from_any_word_whatever_their_case_and_accents(free_bed, nurse):
    people = [
        ("Mary Ann", "Müller"),
        ("Joanna", "O\u2019Brien-Weiß"),
        ("Łukasz", "Nguye\u0302\u0303n"),
        ("Ζωή", "山田"),
    ]
    for number, (given, family) in enumerate(people):
        patient = make_patient(given_name=given, family_name=family, record_number=f"N{number}")
        Stay.admit(patient, Bed.objects.create(ward=free_bed.ward, name=f"N{number}"))
    expected = {
        "N0": ["family=muller", "family=MÜLL", "given=Ann", "given=mary ann", "name=Mary Ann Müller"],
        "N1": ["family=o'brien", "family=obrien", "family=weiss", "name=brien"],
        "N2": ["given=lukasz", "family=Nguyễn", "family=nguyen"],
        "N3": ["given=ΖΩΗ", "family=山"],
        "": ["family=ller", "family=Mary", "given=%25", "given=.*", "given=ann&family=weiss"],
        "N0 N1": ["family=weiss,muller"],
    }
    client = api_as(nurse)
    for numbers, queries in expected.items():
        for query in queries:
            matched = [each["identifier"][0]["value"] for each in found(client, f"Patient?{query}")]
            assert sorted(matched) == numbers.split(), query


def test_a_resource_is_found_by_the_identifier_and_the_name_that_it_is_served_with(stay, device, free_bed, nurse):
    client = api_as(nurse)
    for name in ("Patient", "Encounter", "Location", "Device"):
        everything = found(client, name)
        system, value = (everything[-1]["identifier"][0][part] for part in ("system", "value"))
        expected = {f"{system}|{value}": everything[-1:], value: everything[-1:], f"{system}|": everything}
        expected |= {asked: [] for asked in (f"urn:other|{value}", "urn:other|", f"|{value}", f"{system}|other")}
        assert {asked: found(client, f"{name}?identifier={asked}") for asked in expected} == expected
    bed = found(client, f"Location?_id={free_bed.uuid}")[0]
    assert found(client, "Location?name=" + bed["name"].replace(",", r"\,")) == [bed]
    assert found(client, f"Location?name={bed['name']}") == [bed]


def test_new_minutes_do_not_shift_the_pages_and_previous_leads_back(run, nurse, hour):
    client = api_as(nurse)
    first = client.get("/fhir/Observation?_sort=-date&_count=5").json()
    add_readings(run, hour + timedelta(minutes=30), 3)
    catch_up(run)
    pages = [first]
    while following := link(pages[-1], "next"):
        pages.append(client.get(following).json())
    ids = [entry["resource"]["id"] for page in pages for entry in page["entry"]]
    assert len(ids) == len(set(ids)) == 25
    assert client.get(link(pages[2], "previous")).json()["entry"] == pages[1]["entry"]


def test_nothing_of_another_ward_or_of_a_second_sensor_is_served(run, night, nurse, outsider, other_ward):
    key = found(api_as(nurse), "Observation")[0]["id"]
    Bed.objects.create(ward=other_ward, name="1")
    client = api_as(outsider)
    counts = [len(found(client, name)) for name in ("Patient", "Encounter", "Device", "Observation", "Location")]
    assert counts == [0, 0, 0, 0, 2]
    assert client.get(f"/fhir/Observation/{key}").status_code == 404
    Run.objects.update(shown=False)
    assert found(api_as(nurse), "Observation?category=vital-signs") == []


def test_errors_are_operation_outcomes(shared, patient, nurse):
    client = api_as(nurse)
    bad = ["date=yesterday", "date=2026-02-30", "date=9999", "date=ap2026", "_count=-1", "_sort=value", "_page=a1"]
    bad += ["patinet=1", "code:text=pulse", "code=%00", "code=" + "1," * 200]
    answers = [(400, client.get(f"/fhir/Observation?{query}")) for query in bad]
    answers += [
        (404, client.get(f"/fhir/{path}")) for path in ("Patient/1", "Observation/a-hr-1", "Medication", "a/b/c")
    ]
    answers += [(401, APIClient().get("/fhir/Patient")), (405, client.post("/fhir/Patient"))]
    answers += [(406, client.get("/fhir/Patient", headers={"Accept": "application/fhir+xml"}))]
    for status, answer in answers:
        assert (answer.status_code, answer["Content-Type"]) == (status, "application/fhir+json")
        assert answer.json()["resourceType"] == "OperationOutcome"
        assert problems(answer.json(), shared) == []
    lenient = client.get("/fhir/Patient?colour=red", headers={"Prefer": "handling=lenient"}).json()
    assert (lenient["total"], link(lenient, "self")) == (1, "http://testserver/fhir/Patient")


def test_a_posted_search_is_audited_as_a_view(patient, nurse):
    form = "application/x-www-form-urlencoded"
    assert api_as(nurse).post("/fhir/Patient/_search", "family=Oka", content_type=form).json()["total"] == 1
    assert list(Entry.objects.values_list("action", "channel", "patient")) == [("viewed", "fhir", patient.uuid)]
