import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from monitoring.uploads.models import Upload
from tests.analytics.readers.troubles import TROUBLES
from tests.monitoring.uploads.conftest import recording
from tests.support.ward import days_ago

PATIENCE = 30_000


def test_a_nurse_uploads_corrects_analyses_and_withdraws(open_page, nurse, patient):
    page = open_page(nurse, f"/patients/{patient.uuid}/uploads/")
    content = recording("left,right", "{value:.6f},{other:.6f}", seconds=45)
    page.get_by_label("Recording", exact=True).set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_label("Sensor that made it").select_option("force")
    page.get_by_role("button", name="Upload").click()

    expect(page.get_by_text("not clear which to read")).to_be_visible(timeout=PATIENCE)
    page.get_by_label("left").check()
    page.get_by_role("button", name="Read it again").click()
    expect(page.get_by_text("neither times nor a sampling rate")).to_be_visible(timeout=PATIENCE)
    page.get_by_label("Samples a second").fill("50")
    page.get_by_role("button", name="Read it again").click()

    expect(page.locator(".chart canvas")).to_have_count(2, timeout=PATIENCE)
    assert not page.errors
    assert not Axe().run(page).violations_count
    page.get_by_label("Start of the recording").fill(f"{days_ago(1):%Y-%m-%dT%H:%M}")
    page.get_by_role("button", name="Analyse").click()
    expect(page.get_by_text("Analysed, and added")).to_be_visible(timeout=PATIENCE)
    expect(page.locator(".figures dd").first).to_contain_text("/min")

    page.get_by_role("link", name="Withdraw").click()
    page.get_by_label("Reason").fill("Wrong patient")
    page.get_by_role("button", name="Withdraw").click()
    expect(page.get_by_text("Withdrawn file")).to_be_visible()


def test_a_correction_is_previewed_before_it_is_analysed(send, client, nurse, django_capture_on_commit_callbacks):
    send(preview=True)
    client.force_login(nurse)
    with django_capture_on_commit_callbacks(execute=True):
        client.post(
            Upload.objects.get().get_absolute_url(),
            {"analyse": "", "sensor": "force", "time_column": "none", "rate_hz": 25},
        )
    upload = Upload.objects.get()
    assert (upload.status, upload.preview["rate_hz"]) == ("check", 25)


def test_a_files_words_stay_text(send, client, nurse):
    send(recording("time,<b>bold</b>"), preview=True)
    client.force_login(nurse)
    page = client.get(Upload.objects.get().get_absolute_url()).text
    assert "&lt;b&gt;bold" in page
    assert "<b>bold" not in page


@pytest.mark.parametrize("trouble", TROUBLES)
def test_each_question_can_be_answered_on_the_page(send, client, nurse, trouble, django_capture_on_commit_callbacks):
    content, options = TROUBLES[trouble]
    send(content.encode() if isinstance(content, str) else content, preview=True, zone="UTC", **options)
    client.force_login(nurse)
    asked = 0
    while question := (upload := Upload.objects.get()).question:
        asked += 1
        assert asked < 3
        form = client.get(upload.get_absolute_url()).context["form"]
        shown = [field.name for field in form.first_fields]
        answers = {question["field"]: (question["choices"] or ["2"])[0], "rate_hz": 50}
        assert question["field"] in shown
        given = {field.name: field.value() for field in form if field.value()}
        with django_capture_on_commit_callbacks(execute=True):
            client.post(upload.get_absolute_url(), given | {name: answers[name] for name in shown if name in answers})
    assert asked
    assert upload.preview["rate_hz"] == 50


def test_an_unattended_ecg_is_analysed_with_a_warning_and_stays_off_the_charts(send, client, nurse):
    answer = send(recording("time,ECG"), start=days_ago(1).isoformat())
    assert (answer["status"], answer["shown"]) == ("done", False)
    assert "is an ECG and no bed signal" in answer["warnings"][0]
    client.force_login(nurse)
    assert "nobody confirmed the warning" in client.get(Upload.objects.get().get_absolute_url()).text


def test_a_warning_that_was_previewed_and_confirmed_joins_the_charts(send, api, client, nurse):
    answer = send(recording("time,ECG"), start=days_ago(1).isoformat(), preview=True)
    client.force_login(nurse)
    assert client.get(Upload.objects.get().get_absolute_url()).text.count("no bed signal") == 1
    assert api("post", f"{answer['id']}/analyse/", {}).json()["shown"]
