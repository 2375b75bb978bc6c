import pytest
from prometheus_client.parser import text_string_to_metric_families

from devices.models import Contact
from monitoring import backups
from monitoring.alerts.models import Policy
from monitoring.analysis import jobs
from monitoring.manage import mail as mail_server
from monitoring.manage.figures import Figures
from monitoring.models import JobStatus
from monitoring.outbox import holding
from monitoring.outbox.models import Message
from monitoring.outbox.posting import post
from patients.models import Stay
from tests.monitoring.alerts.bedside import Clock
from tests.monitoring.hl7.messages import waiting_message
from tests.monitoring.outbox.receivers import mail  # noqa: F401
from tests.monitoring.ward.scenes import url
from tests.support.streams import send, simulated_packets
from tests.support.ward import days_ago, make_device, make_patient


@pytest.fixture
def look(client, admin, doctor, ward, device, settings, monkeypatch):
    """A site where all is well. Calling it gives the first page's problems."""
    settings.METRICS_TOKEN = "scrape"
    Clock(monkeypatch)
    monkeypatch.setattr(Figures, "disk_is_low", False)
    ward.channels.create(name="Desk", transport="email", address="desk@example.org")
    Policy.objects.create(ward=ward, doctor_on_call=doctor)
    send(device, simulated_packets(5))
    mail_server.check()
    backups.record(backups.MAKING)
    jobs.show_life()
    jobs.wake_shards()
    client.force_login(admin)

    def look():
        look.page = client.get(url("manage"))
        problems = look.page.context["problems"]
        assert ("Nothing was found wrong" in look.page.text) == (not problems)
        for problem in problems:
            assert all(client.get(link.url).status_code == 200 for link in [problem.link, *problem.places])
        text = client.get("/metrics", HTTP_AUTHORIZATION="Bearer scrape").text
        look.metrics = {
            "_".join([each.name.removeprefix("bedsite_"), *each.labels.values()]): each.value
            for family in text_string_to_metric_families(text)
            for each in family.samples
        }
        return [(each.priority, each.text, *(link.label for link in each.places)) for each in problems]

    assert look() == []
    return look


def test_occupied_beds_without_a_working_sensor_come_first_and_name_no_patient(look, ward, device, free_bed, patient):
    Stay.admit(make_patient(), free_bed)
    make_device(ward.beds.create(name="3"))
    Contact.objects.update(newest=days_ago(1), last_seen=days_ago(1))
    assert look() == [
        ("high", "2 occupied beds have no working sensor.", "Birch, bed 1: silent", "Birch, bed 2: no sensor"),
        ("low", "1 other device is not working.", "Birch, bed 3: never seen"),
    ]
    assert (look.metrics["beds_unmonitored"], look.metrics["problems_high"]) == (2, 1)
    assert not any(str(word) in look.page.text for word in (patient.family_name, patient.record_number, patient.uuid))


def test_a_second_sensor_does_not_stand_in_for_the_primary_one(look, device):
    device.assignments.update(primary=False)
    assert look()[0][2] == "Birch, bed 1: no sensor"


def test_heavy_loss_shows_however_good_the_devices_past(look, free_bed, client):
    lossy = make_device(free_bed)
    send(lossy, simulated_packets(9)[::2])
    Contact.objects.update(packets_stored=10**6)
    [(priority, _, place)] = look()
    assert (priority, place, look.metrics["devices_losing_packets"]) == ("medium", "Birch, bed 2: 44% lost", 1)
    assert [row.device for row in client.get(url("devices"), {"show": "loss"}).context["page"]] == [lossy]


def test_a_ward_that_can_reach_nobody_is_named(look, ward):
    ward.channels.all().delete()
    Policy.objects.update(doctor_on_call=None)
    nobody, no_doctor = look()
    assert nobody == ("high", "1 ward has nobody to escalate to.", "Birch")
    assert (no_doctor[0], no_doctor[2], look.metrics["wards_without_escalation"]) == ("medium", "Birch", 1)


def test_mail_that_is_down_shows_though_no_message_was_tried(look, mail, settings):  # noqa: F811
    mail_server.check()
    assert (look(), look.metrics["mail_up"], mail.got) == ([], 1, [])
    mail.stop()
    mail_server.check()
    mail.start()
    [(priority, text)] = look()
    assert (priority, "mail server is not answering" in text, look.metrics["mail_up"]) == ("high", True, 0)
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    assert any("No mail server is set" in each[1] for each in look())


def test_a_message_that_fails_shows(look):
    post("https://example.org/", "", {}, label="Test")
    Message.objects.update(error="Refused", tries=1)
    assert "could not be delivered" in look()[0][1]


def test_an_old_backup_shows_with_its_age(look):
    JobStatus.objects.filter(name=backups.MAKING).update(finished=days_ago(10))
    [(priority, text)] = look()
    assert (priority, "backup is 1\xa0week old" in text, look.metrics["backup_age_seconds"]) == (
        "medium",
        True,
        864_000,
    )


def test_a_long_line_of_beds_is_cut_short_until_all_are_asked_for(look, client, ward):
    for number in range(11, 20):
        make_device(ward.beds.create(name=str(number)))
    texts = [client.get(url("manage") + query).text for query in ("", "?all")]
    assert [(text.count("never seen"), "Show all 9" in text) for text in texts] == [(8, True), (9, False)]


def test_an_admission_that_waits_is_urgent_and_names_nobody(look, stay):
    waiting_message(stay)
    [(priority, text)] = look()
    assert (priority, "1 HL7 message has to be settled" in text, look.metrics["hl7_waiting"]) == ("high", True, 1)
    assert "Lindqvist" not in look.page.text


def test_held_messages_are_urgent(look):
    holding.hold("Restored")
    [(priority, text)] = look()
    assert (priority, "held" in text) == ("high", True)
