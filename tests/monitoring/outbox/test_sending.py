import base64
import hashlib
import hmac
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection
from django.urls import reverse

from benchmarks.site.waiting import wait_until
from monitoring.outbox import posting, sending
from monitoring.outbox.models import Channel, Message

# Apprise imports it.
pytestmark = pytest.mark.filterwarnings("ignore:'imghdr' is deprecated:DeprecationWarning")


def queue(ward, transport, address, text="Bed 1"):
    channel = Channel.objects.get_or_create(ward=ward, name=transport, transport=transport, address=address)[0]
    return posting.notify(channel, "Birch,\r\nBcc: x@example.org", text, {"bed": text}, label="Alert", ward=ward)


def statuses():
    sending.send_due(urgent=True)
    return list(Message.objects.order_by("pk").values_list("status", flat=True))


def test_a_webhook_is_signed(ward, web):
    message = queue(ward, "webhook", web.url)
    assert statuses() == statuses() == ["sent"]
    [(headers, body)] = web.got
    key = base64.b64decode(message.channel.secret.removeprefix("whsec_"))
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.{body}".encode()
    assert (
        headers["webhook-signature"]
        == "v1," + base64.b64encode(hmac.new(key, signed, hashlib.sha256).digest()).decode()
    )
    assert json.loads(body) == {"bed": "Bed 1"}


def test_users_text_stays_text_in_an_email(ward, mail):
    queue(ward, "email", "ward@example.org", "<b>Bed ä</b>")
    assert statuses() == ["sent"]
    [got] = mail.got
    assert (got["Subject"], got["Bcc"], got.get_content_type()) == ("Birch, Bcc: x@example.org", None, "text/plain")
    assert got.get_content().strip() == "<b>Bed ä</b>"


def test_apprise_carries_a_message(ward, web):
    web.status = 200
    queue(ward, "apprise", f"json://127.0.0.1:{web.port}/")
    assert statuses() == ["sent"]
    assert json.loads(web.got[0][1])["message"] == "Bed 1"


def test_receivers_that_are_down_lose_nothing(ward, web, mail, clock):
    web.stop(), mail.stop()
    for text in ("first", "second"):
        queue(ward, "webhook", web.url, text), queue(ward, "email", "ward@example.org", text)
    clock.wait(seconds=60)
    for _ in range(3):
        assert statuses() == ["waiting"] * 4
        clock.wait(hours=1)
    web.start(), mail.start()
    wait_until(lambda: statuses() == ["sent"] * 4)
    assert [json.loads(body)["bed"] for _, body in web.got] == ["first", "second"]
    assert [got.get_content().strip() for got in mail.got] == ["first", "second"]
    errors = [attempt.error for attempt in Message.objects.last().attempts.all()]
    assert errors == ["", *["The receiver could not be reached (ConnectionError)."] * 3]


@pytest.mark.parametrize("status", [302, 400, 503])
def test_only_a_success_counts_and_no_redirect_is_followed(ward, web, clock, status):
    web.status = status
    queue(ward, "webhook", web.url)
    clock.wait(seconds=60)
    assert (statuses(), len(web.got)) == (["waiting"], 1)
    clock.wait(days=4)
    assert (statuses(), Message.objects.get().error) == (["failed"], f"The receiver answered {status}.")
    web.status = 200
    sending.try_now(Message.objects.all())
    assert statuses() == ["sent"]


def test_a_host_taken_off_the_allow_list_gets_nothing(ward, web, settings):
    queue(ward, "webhook", web.url)
    settings.OUTGOING_HOSTS = []
    assert (statuses(), web.got) == (["waiting"], [])


def test_a_receiver_that_hangs_holds_up_no_other_and_two_senders_double_nothing(transactional_db, ward, web, mail):
    def send():
        sending.send_due(urgent=True)
        connection.close()

    web.answering.clear()
    queue(ward, "webhook", web.url), queue(ward, "email", "ward@example.org")
    with ThreadPoolExecutor() as pool:
        senders = [pool.submit(send) for _ in range(2)]
        wait_until(lambda: Message.objects.filter(transport="email", status="sent").exists() and web.reached.is_set())
        web.answering.set()
    assert ([sender.result() for sender in senders], len(mail.got)) == ([None, None], 1)


def test_a_plain_post_waits_its_own_turn_and_is_wiped_once_sent(db, web):
    message = posting.post(web.url, "{}", {"Authorization": "Bearer abc"}, label="FHIR push")
    assert statuses() == ["waiting"]
    sending.send_due(urgent=False)
    message.refresh_from_db()
    assert (web.got[0][0]["Authorization"], message.status, message.body, message.headers) == (
        "Bearer abc",
        "sent",
        "",
        {},
    )


def test_an_admin_adds_a_channel_and_the_log_shows_no_secret_and_nothing_clinical(client, admin, ward, web):
    client.force_login(admin)
    given = {"name": "Pager", "ward": ward.pk, "transport": "webhook", "address": web.url}
    for wrong, words in [
        ({"address": "https://example.org/"}, "may not send to this host"),
        ({"address": f"ftp://127.0.0.1:{web.port}/"}, "must begin with"),
        ({"address": f"nosuch://127.0.0.1:{web.port}/", "transport": "apprise"}, "does not understand"),
        ({"ward": ""}, "either a ward or a person"),
    ]:
        assert words in client.post(reverse("channel-new"), given | wrong).text
    assert client.post(reverse("channel-new"), given).text.count(Channel.objects.get().secret) == 1
    posting.notify(Channel.objects.get(), "Heart rate high", "Heart rate high", {}, label="Alert", ward=ward)
    pages = client.get(reverse("deliveries")).text + client.get(reverse("alerting")).text
    assert "Birch, Pager" in pages
    assert not any(hidden in pages for hidden in ("secret-path", "whsec_", "Heart rate"))
    client.post(reverse("channel-remove", args=[Channel.objects.get().uuid]))
    assert (statuses(), web.got) == (["failed"], [])
