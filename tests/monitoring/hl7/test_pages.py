from datetime import date

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.urls import reverse
from playwright.sync_api import expect

from accounts.models import Entry
from monitoring.analysis import backfill
from monitoring.hl7 import feed
from monitoring.hl7.models import Feed, Place, Received
from monitoring.models import Reading
from patients.models import Bed, Patient, Stay
from tests.monitoring.hl7.beds import address, census, disputed, minutes_ago, result
from tests.monitoring.hl7.messages import BO, take
from tests.support.streams import stream
from tests.support.ward import days_ago, make_patient

pytestmark = pytest.mark.usefixtures("beds")


@pytest.fixture
def clash(beds):
    take("A01", "A", "Birch^^1", at=90)
    return take("A01", "B", "Birch^^1", at=20, **BO)


def test_the_occupant_has_left_and_what_waited_behind_follows(decide, clash, nurse):
    take("A02", "B", "Birch^^2", at=10, **BO)
    decide(clash, "occupant_left")
    assert (result(clash), clash.settled_by, census(), disputed()) == (("applied", ""), nurse, {"2": "B"}, set())
    assert minutes_ago(Stay.objects.get(patient__record_number="A").end) == 20
    assert Entry.objects.filter(user=nurse.uuid, action="changed", patient__isnull=False).count() == 2


def test_the_signal_since_the_message_goes_to_the_patient_whom_it_names(decide, stay, device):
    stream(device, 180)
    message = take("A01", "B", "Birch^^1", at=1.5, **BO)
    decide(message, "occupant_left")
    backfill.fill(device)
    new = Stay.objects.current().get()
    before, since = (Reading.objects.filter(run__patient=each.patient) for each in (stay, new))
    assert before.latest("time").time <= new.start <= since.earliest("time").time
    assert since.exclude(hr=None).exists()


def test_the_occupant_is_in_another_bed(decide, clash, beds):
    assert "bed" in decide(clash, "occupant_moved").context["form"].errors
    decide(clash, "occupant_moved", bed=beds["3"].uuid)
    assert census() == {"1": "B", "3": "A"}


def test_the_two_have_changed_places(decide, beds):
    take("A01", "A", "Birch^^1", at=90)
    take("A01", "B", "Birch^^2", at=90, **BO)
    decide(message := take("A02", "B", "Birch^^1", **BO), "occupant_moved", bed=beds["2"].uuid)
    assert (census(), result(message)) == ({"1": "B", "2": "A"}, ("applied", ""))


def test_a_patient_admitted_before_they_were_identified_keeps_their_stay(decide, beds):
    (unknown := Patient.unidentified(70)).save()
    stay = Stay.admit(unknown, beds["1"], days_ago(0.1))
    decide(take("A01", "B", "Birch^^1", **BO), "same_person")
    now = Stay.objects.get()
    assert (now, now.end, str(now.patient), now.patient.birth_date) == (stay, None, "Bo Lindqvist", date(1948, 2, 3))


def test_a_dismissed_message_changes_nothing_and_is_forgotten(decide, clash):
    decide(clash, "dismiss")
    assert (result(clash), clash.content, census(), disputed()) == (("dismissed", "occupied"), None, {"1": "A"}, set())


def test_a_page_left_open_discharges_nobody_else(decide, clash, beds):
    def swap():
        Stay.objects.get().swap(Stay.admit(make_patient(record_number="C"), beds["2"], days_ago(1)))

    assert "the beds changed" in decide(clash, "occupant_left", swap).text
    assert census() == {"1": "C", "2": "A"}


def test_one_message_may_need_several_answers(decide, beds):
    message = take("A01", "A", "Birch^^9", born="", at=-90)
    decide(message, "choose_bed", bed=beds["2"].uuid)
    assert result(message) == ("waiting", "future")
    decide(message, "overrule")
    decide(message, "give_age", age_years="80")
    stay = Stay.objects.get()
    assert (stay.bed.name, int(stay.patient.age_years()), stay.patient.age_estimated) == ("2", 80, True)


def test_a_late_move_that_is_overruled_rewrites_no_history(decide):
    take("A01", "A", "Birch^^1", at=30)
    decide(take("A02", "A", "Birch^^2", at=60), "overrule")
    assert minutes_ago(Stay.objects.get(bed__name="2").start) == 0


def test_another_wards_record_is_neither_shown_nor_overwritten(decide, client, other_ward, outsider):
    Stay.admit(make_patient(record_number="A"), Bed.objects.create(ward=other_ward, name="1"), days_ago(1))
    message = take("A01", "A", "Birch^^1", **BO)
    assert "Okafor" not in decide(message, "overrule").text
    assert result(message) == ("waiting", "other_person")
    client.force_login(outsider)
    assert "to settle" in client.get(reverse("ward-admissions", args=[other_ward.uuid])).text
    assert client.get(reverse("ward-admission", args=[other_ward.uuid, message.uuid])).status_code == 404


def test_an_admin_mends_a_mapping_and_sees_no_patient(client, admin, beds):
    message = take("A01", "R77123", "Birch^7^W")
    take("A01", "R77124", "ICU^^1")
    client.force_login(admin)
    overview, log = (client.get(reverse(name)).text for name in ("hl7", "hl7-log"))
    assert "Birch^7^W" in overview
    assert "ICU" in overview
    assert "no such bed" in log
    assert not any(word in overview + log for word in ("Okafor", "R7712", "1961"))
    assert client.get(address(message)).status_code == 403
    new, mapping = reverse("hl7-place-new"), {"unit": "Birch", "target": beds["2"].uuid, "naming": "bed"}
    assert "this one bed" in client.post(new, mapping).text
    client.post(new, mapping | {"room": "7", "bed_code": "W"})
    assert "already mapped" in client.post(new, mapping | {"room": "7", "bed_code": "w"}).text
    feed.retry_due()
    assert census() == {"2": "R77123"}
    client.post(reverse("hl7-place", args=[Place.objects.get().uuid]), {"remove": ""})
    assert not Place.objects.exists()


def test_an_admin_sets_the_type_of_number(client, admin):
    client.force_login(admin)
    client.post(reverse("hl7-settings"), {"number_type": "PI", "quiet_hours": 2})
    take("A01", "1^^^^MR~2^^^^PI", "Birch^^1")
    assert (census(), Feed.get().quiet_hours) == ({"1": "2"}, 2)


def test_a_nurse_settles_a_message_in_the_browser(open_page, clash, nurse, admin, ward):
    page = open_page(nurse, reverse("ward-admissions", args=[ward.uuid]), width=390)
    assert not Axe().run(page).violations_count
    page.get_by_role("link", name="Settle the message about Bo Lindqvist").click()
    assert not Axe().run(page).violations_count
    assert not Axe().run(open_page(admin, reverse("hl7"))).violations_count
    page.get_by_label("Ada Okafor has left").check()
    page.get_by_role("button", name="Settle").click()
    expect(page.get_by_text("The message is applied.")).to_be_visible(timeout=60_000)
    assert (census(), Received.waiting().count()) == ({"1": "B"}, 0)
