import pytest
from django.urls import reverse

from accounts.models import Entry
from monitoring.outbox.models import Channel, Message
from tests.monitoring.outbox.test_sending import pytestmark, queue, statuses

__all__ = ["pytestmark"]


@pytest.fixture
def add(client, admin, ward, settings):
    settings.OUTGOING_HOSTS = ["127.0.0.1"]
    client.force_login(admin)
    return lambda transport, address: client.post(
        reverse("channel-new"), {"name": "Desk", "ward": ward.pk, "transport": transport, "address": address}
    )


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_new_webhook_shows_its_secret_once(add, scheme):
    page = add("webhook", f"{scheme}://127.0.0.1/hook?token=abc")
    assert (page.status_code, Channel.objects.get().secret in page.text) == (201, True)
    assert Channel.objects.get().shown_address == f"{scheme}://127.0.0.1…"


def test_a_webhook_needs_a_web_address_and_an_apprise_service_does_not(add):
    assert "must begin with https://" in add("webhook", "json://127.0.0.1/hook").text
    assert add("apprise", "json://127.0.0.1/hook").status_code == 302
    assert Channel.objects.get().get_transport_display() == "SMS or push (Apprise)"


def test_the_log_lists_the_newest_first_and_by_status(client, admin, ward):
    client.force_login(admin)
    sent, waiting = (
        Message.objects.create(ward=ward, transport="email", status=status) for status in ("sent", "waiting")
    )
    for query, listed in [({}, [waiting, sent]), ({"status": "sent"}, [sent]), ({"status": "x"}, [waiting, sent])]:
        page = client.get(reverse("deliveries"), query)
        assert (list(page.context["page"]), page.context["status"]) == (listed, query.get("status", ""))


def test_a_channel_is_edited_without_showing_or_losing_its_secrets(client, admin, ward, web):
    client.force_login(admin)
    channel = queue(ward, "webhook", web.url).channel
    page, secret = reverse("channel-edit", args=[channel.uuid]), channel.secret
    shown = client.get(page).text + client.post(page, {"name": ""}).text
    assert not any(hidden in shown for hidden in ("secret-path", secret))
    assert "may not send" in client.post(page, {"name": "Pager", "address": "http://127.0.0.1:1/"}).text
    client.post(page, {"name": "Pager", "address": " "})
    channel.refresh_from_db()
    assert (channel.name, channel.address, channel.secret) == ("Pager", web.url, secret)
    renewed = client.post(page, {"name": "Pager", "new_secret": "on"}).text
    channel.refresh_from_db()
    assert (channel.secret in renewed, channel.secret != secret, channel.address) == (True, True, web.url)
    details = str(list(Entry.objects.values()))
    assert "Changed the channel Pager: secret" in details
    assert not any(hidden in details for hidden in ("secret-path", "whsec_"))


def test_a_mended_address_gets_what_was_failing(client, admin, ward, mail):
    client.force_login(admin)
    channel = queue(ward, "email", "unknown@example.org", about="High priority, bed 4").channel
    assert statuses() == ["waiting"]
    assert "High priority, bed 4" in client.get(reverse("deliveries"), {"status": "failing"}).text
    client.post(reverse("channel-edit", args=[channel.uuid]), {"name": "Desk", "address": "ward@example.org"})
    assert (statuses(), mail.got[0]["To"]) == (["sent"], "ward@example.org")
    assert not client.get(reverse("deliveries"), {"status": "failing"}).context["page"]
