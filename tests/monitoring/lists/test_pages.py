import re
from datetime import timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from accounts.models import Entry, User
from devices.gateways.models import Enrolment
from devices.models import Contact, Device
from monitoring.lists.kinds import KINDS
from monitoring.outbox.models import Message
from patients.models import Bed
from tests.monitoring.lists.sheets import workbook
from tests.monitoring.ward.scenes import url
from tests.support.ward import make_device


@pytest.fixture(autouse=True)
def _signed_in(client, admin):
    client.force_login(admin)


def preview(client, noun, content, **fields):
    before = [model.objects.count() for model in (Bed, Device, User, Message)]
    page = client.post(url(f"import-{noun}"), {"file": SimpleUploadedFile("list.csv", content), **fields})
    assert [model.objects.count() for model in (Bed, Device, User, Message)] == before
    return page


def confirm(client, page):
    return client.post(page.request["PATH_INFO"], dict(re.findall(r'name="(sheet|shown)" value="(.*?)"', page.text)))


def test_the_examples_import_as_they_are(client):
    for noun in KINDS:
        page = preview(client, noun, client.get(url(f"example-{noun}")).content, invite="on")
        assert not Entry.objects.filter(detail__contains=f"of {noun}")
        assert confirm(client, page).status_code == 302
        assert Entry.objects.filter(username="admin", detail__contains=f"of {noun}")
    assert (Bed.objects.count(), Device.objects.count(), User.objects.count(), Message.objects.count()) == (3, 4, 4, 2)


def test_only_what_was_previewed_is_imported(client, nurse):
    page = preview(client, "users", b"username,role\nnurse,nurse\nnew,nurse\n")
    User.objects.filter(pk=nurse.pk).update(role="doctor")
    again = confirm(client, page)
    assert "role from doctor to nurse" in again.text
    assert not User.objects.filter(username="new")
    confirm(client, again)
    assert User.objects.filter(role="nurse").count() == 2


def test_a_preview_of_one_list_does_not_import_another(client):
    page = preview(client, "beds", b"ward,bed\nBirch,1\n")
    page.request["PATH_INFO"] = url("import-users")
    assert (confirm(client, page).url, Bed.objects.count()) == (url("import-users"), 0)


def test_bad_rows_are_shown_as_text_with_no_way_to_import(client):
    page = preview(client, "beds", b"ward,bed\nBirch,1\n<xss>,1\n")
    assert "Row 3: “&lt;xss&gt;” is a new ward" in page.text
    assert 'name="sheet"' not in page.text


def test_a_workbook_of_several_sheets_asks_which(client, tmp_path):
    rows = [["ward", "bed"], ["Birch", 1]]
    content = workbook(tmp_path / "two.xlsx", North=rows, South=rows).read_bytes()
    assert "one of: North, South" in preview(client, "beds", content).text
    assert "Birch, bed 1." in preview(client, "beds", content, part="south").text


class TestCodes:
    def slips(self, client, **fields):
        page = client.post(url("enrolment-codes"), {"days": 7, **fields})
        assert "no-store" in page["Cache-Control"]
        return {slip["status"].device: slip["code"] for slip in page.context.get("slips") or []}

    def test_each_code_enrols_its_own_device_and_a_working_one_gets_none(self, client, device, free_bed, ward):
        Contact.objects.create(device=device, last_seen=timezone.now())
        new, spare = make_device(free_bed), make_device()
        assert list(self.slips(client, ward=ward.uuid)) == [new]
        assert Enrolment.objects.get().expires > timezone.now() + timedelta(days=6)
        slips = self.slips(client, replace="on")
        assert [Enrolment.redeem(code)[0] for code in slips.values()] == list(slips) == [new, spare]

    def test_printing_again_does_not_spoil_the_sheet_that_is_on_the_ward(self, client, device):
        code = self.slips(client)[device]
        assert self.slips(client) == {}
        assert Enrolment.redeem(code)


def test_a_list_is_imported_in_a_browser_on_pages_that_pass_axe(open_page, admin, bed):
    def check():
        assert [each["id"] for each in Axe().run(page).response["violations"]] == []
        assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0

    page = open_page(admin, url("import-devices"), width=390)
    for rows in (b"A,piezo,Birch,1\nA,piezo,Birch,1\nB,radar\n", b"A,piezo,Birch,1\n"):
        page.goto(url("import-devices"))
        file = {"name": "devices.csv", "mimeType": "text/csv", "buffer": b"name,kind,ward,bed\n" + rows}
        page.get_by_label("Spreadsheet").set_input_files(file)
        page.get_by_role("button", name="Preview").click()
        page.get_by_role("heading", name="Preview of").wait_for()
        check()
    page.get_by_role("button", name="Import these devices").click()
    page.get_by_role("link", name="Enrolment codes").click()
    page.get_by_role("button", name="Make the sheet").click()
    assert Enrolment.redeem(page.locator(".code").inner_text())[0].name == "A"
    check()
    assert page.errors == []
