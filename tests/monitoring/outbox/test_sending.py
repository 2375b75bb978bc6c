import base64
import hashlib
import hmac
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.urls import reverse

from benchmarks.site.waiting import wait_until
from monitoring.outbox import jobs, posting, sending, transports
from monitoring.outbox.models import Channel, Message
from tests.support.ward import make_user

# Apprise imports it.
pytestmark = pytest.mark.filterwarnings("ignore:'imghdr' is deprecated:DeprecationWarning")


def queue(ward, transport, address, text="Bed 1", **fields):
    named = {"ward": ward, "name": transport, "transport": transport}
    known = [channel for channel in Channel.objects.filter(**named) if channel.address == address]
    channel = known[0] if known else Channel.objects.create(address=address, **named)
    return posting.notify(
        channel, "Birch,\r\nBcc: x@example.org", text, {"bed": text}, label="Alert", ward=ward, **fields
    )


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
    assert statuses() == ["sent"] * 4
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
    remove = reverse("channel-remove", args=[Channel.objects.get().uuid])
    client.post(remove, {"warned": client.get(remove).context["form"].warning["digest"]})
    assert (statuses(), web.got) == (["failed"], [])


@pytest.mark.parametrize(("status", "result"), [(200, "sent"), (299, "sent"), (300, "waiting")])
def test_every_2xx_answer_is_a_success(ward, web, status, result):
    web.status = status
    queue(ward, "webhook", web.url)
    assert statuses() == [result]


def test_an_apprise_service_that_refuses_has_not_delivered_and_is_not_followed_elsewhere(ward, web):
    web.status = 307
    queue(ward, "apprise", f"json://127.0.0.1:{web.port}/")
    assert (statuses(), len(web.got)) == (["waiting"], 1)
    assert Message.objects.get().error == "The service could not be reached, or refused the message."


def test_the_log_says_why_an_email_failed(ward, mail, settings):
    def error(address):
        message = queue(ward, "email", address)
        statuses()
        return Message.objects.get(pk=message.pk).error

    assert error("unknown@example.org") == "The mail server refused the address."
    assert error("no address") == "Enter a valid email address."
    mail.hangs_on = "Bed 1"
    mail.released.set()
    assert error("ward@example.org") == "The mail server answered 451."
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    assert error("ward@example.org") == "No mail server is set: see BEDSITE_EMAIL_URL."


def test_an_email_that_was_taken_is_sent_however_the_server_says_goodbye(ward, mail):
    mail.goodbye = "2" * 9000
    message = queue(ward, "email", "ward@example.org")
    assert statuses() == ["sent"]
    [got] = mail.got
    assert (got["Message-ID"], got["Auto-Submitted"]) == (f"<{message.uuid}@bedsite.invalid>", "auto-generated")


def test_a_fault_of_our_own_fails_that_message_alone_and_logs_no_secret(ward, web, caplog):
    queue(ward, "webhook", web.url)
    Channel.objects.update(secret="whsec_a")
    queue(ward, "webhook", web.url + "/other")
    assert statuses() == ["waiting", "sent"]
    assert Message.objects.last().error == "Sending failed (Error)."
    assert "could not be sent" in caplog.text
    assert "secret-path" not in caplog.text


def test_a_webhook_is_not_sent_unsigned(ward, web):
    queue(ward, "webhook", web.url).channel.delete()
    assert (statuses(), web.got, Message.objects.get().error) == (["waiting"], [], "The channel was removed.")


@pytest.mark.parametrize(
    ("urgent", "unanswered", "waits"),
    [
        (True, False, [2, 4, 8, 16, 30, 30]),
        (False, False, [2, 4, 8, 16, 32, 64, 128, 256, 512, 600]),
        (True, True, [8, 64, 512, 600]),
    ],
)
def test_retries_come_less_and_less_often(ward, web, clock, monkeypatch, urgent, unanswered, waits):
    if unanswered:
        monkeypatch.setattr(sending, "UNANSWERED_SECONDS", 0)
    web.status = 500
    queue(ward, "webhook", web.url, urgent=urgent)
    for tries, wait in enumerate(waits, 1):
        sending.send_due(urgent=urgent)
        clock.wait(seconds=wait - 0.5)
        sending.send_due(urgent=urgent)
        assert len(web.got) == Message.objects.get().tries == tries
        clock.wait(seconds=0.5)


def test_a_message_is_tried_for_three_days_and_its_last_twenty_attempts_are_kept(ward, web, clock):
    web.status = 500
    message = queue(ward, "webhook", web.url)
    for _ in range(24):
        clock.wait(hours=3)
        assert statuses() == ["waiting"]
    assert (message.attempts.count(), message.attempts.first().time) == (20, clock.now)
    clock.wait(seconds=30)
    assert statuses() == ["failed"]


def test_the_log_keeps_ninety_days(ward, web, clock):
    queue(ward, "webhook", web.url)
    for seconds, left in [(90 * 86400, 1), (1, 0)]:
        clock.wait(seconds=seconds)
        jobs.forget_old_messages()
        assert Message.objects.count() == left


def test_a_sent_alert_keeps_its_text_and_time_and_loses_its_error(ward, web, clock):
    queue(ward, "webhook", web.url, error="Earlier")
    statuses()
    message = Message.objects.get()
    assert (message.body, message.sent, message.error) == ('{"bed": "Bed 1"}', clock.now, "")
    assert [str(attempt) for attempt in message.attempts.all()] == ["Sent"]


def test_an_admin_can_try_again_only_what_is_neither_sent_nor_cancelled(client, admin, ward, web, clock):
    client.force_login(admin)
    later = clock.now + timedelta(hours=1)
    for status in ("waiting", "failed", "sent", "cancelled"):
        message = queue(ward, "webhook", web.url, status=status, due=later, error="" if status == "sent" else "Why")
        offered = "Try now" in client.get(reverse("deliveries"), {"status": status}).text
        promised = "tried again" in client.post(reverse("delivery-retry", args=[message.uuid]), follow=True).text
        assert offered == promised == (status in {"waiting", "failed"})
    assert (statuses(), len(web.got)) == (["sent", "sent", "sent", "cancelled"], 2)


def test_cancelling_spares_what_was_sent_and_other_topics(ward, web):
    for topic, status in [("a", "waiting"), ("a", "failed"), ("a", "sent"), ("b", "waiting")]:
        queue(ward, "webhook", web.url, topic=topic, status=status)
    posting.cancel("a", "Over.")
    found = Message.objects.order_by("pk").values_list("status", "error")
    assert list(found) == [("cancelled", "Over."), ("cancelled", "Over."), ("sent", ""), ("waiting", "")]


def test_a_person_is_reached_by_their_channels_or_else_their_email_and_only_if_a_clinician(nurse, admin, settings):
    def addresses(user):
        return [channel.address for channel in posting.channels_of(user)]

    assert (addresses(nurse), addresses(admin)) == (["nurse@example.org"], [])
    Channel.objects.create(user=nurse, name="Desk", transport="email", address="desk@example.org")
    assert addresses(nurse) == ["desk@example.org"]
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    assert addresses(nurse) == addresses(make_user("other", role="nurse")) == []
    Channel.objects.create(user=nurse, name="Pager", transport="webhook", address="https://example.org/")
    assert addresses(nurse) == ["https://example.org/"]


@pytest.mark.parametrize(
    ("transport", "address", "shown"),
    [
        ("email", "ward@example.org", "ward@example.org"),
        ("webhook", "https://user:token@example.org/token", "https://example.org…"),
        ("apprise", "pover://token@token", "pover://…"),
    ],
)
def test_an_address_is_shown_without_its_secrets(transport, address, shown):
    assert Channel(transport=transport, address=address).shown_address == shown
    assert Message(transport=transport, address=address).shown_address == shown


def test_an_email_channel_is_added_with_no_secret_and_only_if_there_is_a_mail_server(client, admin, ward, settings):
    client.force_login(admin)
    given = {"name": "Desk", "ward": ward.pk, "transport": "email", "address": "ward@example.org"}
    assert "valid email" in client.post(reverse("channel-new"), given | {"address": "ward"}).text
    assert "Desk was added" in client.post(reverse("channel-new"), given, follow=True).text
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    assert "No mail server is set" in client.post(reverse("channel-new"), given).text
    assert Channel.objects.count() == 1


def test_receivers_that_answer_after_six_seconds_get_each_message_once(ward, web, mail):
    web.status, web.seconds, mail.seconds = 200, 6, 6
    queue(ward, "email", "ward@example.org"), queue(ward, "webhook", web.url)
    queue(ward, "apprise", f"json://127.0.0.1:{web.port}/")
    assert (statuses(), len(mail.got), len(web.got)) == (["sent"] * 3, 1, 2)


def test_a_mail_server_gets_longer_to_answer_than_a_webhook_but_not_for_ever(ward, web, mail, monkeypatch):
    monkeypatch.setattr(transports, "ANSWER_SECONDS", 1)
    web.seconds = mail.seconds = 1.5
    queue(ward, "email", "ward@example.org"), queue(ward, "webhook", web.url)
    assert statuses() == ["sent", "waiting"]
    monkeypatch.setattr(transports, "MAIL_ANSWER_SECONDS", 0.2)
    queue(ward, "email", "ward@example.org")
    assert statuses()[-1] == "waiting"


def test_each_job_sends_its_own_kind_and_only_an_alert_left_untried_is_backlog(ward, web, clock):
    alert, bundle = queue(ward, "webhook", web.url), posting.post(web.url, "{}", {}, label="FHIR push")
    failing = queue(ward, "webhook", web.url, tries=1, due=clock.now + timedelta(hours=1))
    clock.wait(seconds=30)
    assert not sending.untried().exists()
    clock.wait(seconds=1)
    assert list(sending.untried()) == [alert]
    wait_until(lambda: jobs.send_urgent() or list(Message.objects.filter(sent=None)) == [failing, bundle], seconds=20)
    wait_until(lambda: jobs.send_the_rest() or list(Message.objects.filter(sent=None)) == [failing], seconds=20)


def test_a_higher_app_supplies_a_transport_and_what_it_refuses_is_given_up_at_once(db, monkeypatch):
    def send(message):
        if message.body == "bad":
            raise transports.RefusedError("Rejected.")

    monkeypatch.setattr(transports, "_checks", {})
    monkeypatch.setattr(transports, "_senders", {})
    transports.register("mllp", check=lambda _: None, send=send)
    for body in ("bad", "good"):
        posting.post("mllp://127.0.0.1:1", body, {}, label="Results", transport="mllp")
    sending.send_due(urgent=False)
    assert list(Message.objects.values_list("status", "error")) == [("sent", ""), ("failed", "Rejected.")]
