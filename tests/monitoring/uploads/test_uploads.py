import gzip
from datetime import timedelta
from statistics import fmean

import pytest
from django.core.files.base import ContentFile
from django.utils import timezone

from analytics.engine import Engine
from analytics.results import Output
from monitoring.models import Reading, Run, Summary
from monitoring.uploads import jobs, models, processing
from monitoring.uploads.models import Chunk, Upload
from patients.models import Stay
from tests.monitoring.uploads.conftest import recording
from tests.support.streams import stream
from tests.support.ward import api_as, days_ago, make_patient


def test_an_upload_gives_the_engines_readings_at_their_own_times(send, monkeypatch):
    monkeypatch.setattr(models, "_CHUNK_BYTES", 9000)
    monkeypatch.setattr(processing, "_SAVE_EVERY_SECONDS", 0)
    start = days_ago(1)
    answer = send(recording(seconds=45), start=start.isoformat())
    assert (answer["status"], answer["progress"], answer["shown"]) == ("done", 100, True)
    upload, expected = Upload.objects.get(), Output()
    with upload.open() as file:
        engine = Engine(upload.engine_config(file))
        for piece in file.pieces():
            expected.extend(engine.feed(*piece))
    stored = list(upload.run.readings.order_by("time").values_list("time", "hr"))
    assert stored == [(start + timedelta(seconds=reading.t), reading.hr) for reading in expected.readings]
    assert answer["result"]["hr"]["mean"] == pytest.approx(fmean(hr for _, hr in stored if hr), abs=0.1)
    assert upload.run.summaries.exists()


def test_a_file_with_no_date_stays_off_the_charts(send):
    answer = send()
    assert (answer["status"], answer["start"], answer["shown"]) == ("done", None, False)


def test_a_file_never_lies_over_what_the_ward_saw(send, device):
    stream(device, 30)
    answer = send(start=(timezone.now() - timedelta(seconds=35)).isoformat())
    assert (answer["status"], answer["shown"]) == ("done", False)


def test_a_question_waits_for_its_answer(send, api):
    answer = send(recording("time,left,right", "{t:.2f},{value:.6f},{other:.6f}"))
    assert (answer["status"], answer["question"]) == ("check", {"field": "channels", "choices": ["left", "right"]})
    assert api("post", f"{answer['id']}/analyse/", {}).status_code == 400
    answer = api("patch", f"{answer['id']}/", {"channels": ["right"]}, format="json").json()
    assert (answer["status"], answer["understood"]["channels"]) == ("done", ["right"])


def test_local_times_ask_for_their_zone(send, api):
    answer = send(recording("time,value", "2024-07-25 22:10:{t:06.3f},{value:.6f}"))
    assert answer["question"]["field"] == "zone"
    answer = api("patch", f"{answer['id']}/", {"zone": "Europe/Oslo"}).json()
    assert (answer["status"], answer["start"]) == ("done", "2024-07-25T20:10:00+00:00")


@pytest.mark.parametrize(("days", "cause"), [(-1, "in the future"), (36500, "before the patient was born")])
def test_an_impossible_start_is_refused(send, days, cause):
    answer = send(start=days_ago(days).isoformat())
    assert answer["status"] == "check"
    assert cause in answer["problem"]


def test_an_unreadable_file_says_why(send):
    assert "not a recording" in send(b"%PDF-1.7")["problem"]


def test_an_oversized_file_is_refused(send, monkeypatch):
    monkeypatch.setattr(models, "MAX_BYTES", 100)
    assert "Compress it" in str(send())
    assert not Upload.objects.exists()


def test_a_json_body_has_the_limits_of_the_rest_of_the_api(api):
    for body, cause in {"[" * 100_000: "too deeply", " " * 2**21: "at most"}.items():
        answer = api("post", "", body, content_type="application/json")
        assert (answer.status_code, cause in answer.text) == (400, True)


def test_the_same_recording_is_noticed_however_it_was_saved(send, api):
    first = send()
    second = send(gzip.compress(recording().replace(b",", b";")))
    assert (second["status"], second["repeats"]) == ("check", first["id"])
    assert api("post", f"{second['id']}/analyse/", {}).status_code == 400
    assert api("post", f"{second['id']}/analyse/", {"repeat": True}).json()["status"] == "done"


def test_a_repeat_from_another_ward_is_noticed_but_not_named(send, outsider, other_ward):
    elsewhere = Stay.admit(make_patient(), other_ward.beds.create(name="1")).patient
    theirs = Upload.receive(ContentFile(recording(), "a.csv"), patient=elsewhere, uploaded_by=outsider, sensor="force")
    processing.process(theirs.pk)
    answer = send()
    assert (answer["status"], answer["repeated"], answer["repeats"]) == ("check", True, None)


def test_withdrawal_leaves_nothing_of_the_file(send, api):
    sent, made = send(start=days_ago(1).isoformat()), (Run, Reading, Summary, Chunk)
    assert all(model.objects.exists() for model in made)
    answer = api("post", f"{sent['id']}/withdraw/", {"reason": "Wrong patient"}).json()
    assert (answer["status"], answer["name"], answer["understood"]) == ("withdrawn", "", None)
    assert not any(model.objects.exists() for model in made)
    assert send()["status"] == "done"


def test_other_wards_can_neither_see_nor_send(send, patient, outsider):
    client, path = api_as(outsider), f"/api/v1/uploads/{send(preview=True)['id']}/"
    assert client.get("/api/v1/uploads/").json()["results"] == []
    assert client.get(path).status_code == client.post(path + "withdraw/", {"reason": "x"}).status_code == 404
    fields = {"patient": patient.uuid, "sensor": "force", "file": ContentFile(recording(), "a.csv")}
    assert client.post("/api/v1/uploads/", fields).status_code == 400


def interrupted(monkeypatch, interruption):
    feed = Engine.feed

    def feed_and_interrupt(*arguments):
        monkeypatch.undo()
        interruption()
        return feed(*arguments)

    monkeypatch.setattr(Engine, "feed", feed_and_interrupt)


def test_a_dead_workers_upload_is_taken_up_again(send, monkeypatch):
    def die():
        raise SystemExit

    send(preview=True)
    upload = Upload.objects.get()
    upload.confirm()
    interrupted(monkeypatch, die)
    with pytest.raises(SystemExit):
        processing.process(upload.pk)
    jobs.resume_uploads()
    assert Upload.objects.get().status == "analysing"
    Upload.objects.update(claimed_until=days_ago(1))
    jobs.resume_uploads()
    assert (Upload.objects.get().status, Run.objects.count()) == ("done", 1)


def test_withdrawal_stops_an_analysis_under_way(send, nurse, monkeypatch):
    interrupted(monkeypatch, lambda: Upload.objects.get().withdraw(nurse, "Wrong patient"))
    assert send()["status"] == "withdrawn"
    assert not Run.objects.exists()
