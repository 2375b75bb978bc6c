import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.urls import reverse

from monitoring.fhir.models import Push
from monitoring.outbox import posting
from monitoring.outbox.models import Channel, Message, destination_of
from monitoring.outbox.problems import problems
from tests.monitoring.outbox.test_sending import queue, statuses

RELEASED = [("outbox", "0002_rank_and_cancelling"), ("fhir", "0001_initial")]


def as_stored():
    with connection.cursor() as cursor:
        for table in ("outbox_channel", "outbox_message", "fhir_push"):
            cursor.execute(f"SELECT * FROM {table}")
            yield str(cursor.fetchall())


@pytest.mark.slow
def test_a_released_database_is_encrypted_and_still_sends(transactional_db, ward, web):
    executor = MigrationExecutor(connection)
    executor.migrate(RELEASED)
    try:
        model = executor.loader.project_state(RELEASED).apps.get_model
        to = {"ward_id": ward.pk, "transport": "webhook", "address": web.url}
        channel = model("outbox.Channel").objects.create(name="Pager", **to)
        model("outbox.Message").objects.create(channel=channel, body="{}", **to)
        headers, to["transport"] = {"Authorization": "Bearer theirs"}, "http"
        model("outbox.Message").objects.create(topic="fhir:1", urgent=False, headers=headers, **to)
        model("fhir.Push").objects.create(ward_id=ward.pk, url=web.url, authorization="Bearer theirs")
        assert all("secret-path" in table for table in as_stored())
    finally:
        executor = MigrationExecutor(connection)
        executor.migrate(executor.loader.graph.leaf_nodes())
    assert not any(secret in table for table in as_stored() for secret in ("secret-path", "theirs", "whsec_"))
    assert Channel.objects.values_list("address", "secret").get() == (web.url, channel.secret)
    assert Push.objects.values_list("url", "authorization").get() == (web.url, "Bearer theirs")
    found = Message.objects.values_list("transport", "address", "headers", "destination").first()
    assert found == ("fhir", web.url, headers, destination_of(web.url))
    assert (statuses(), len(web.got)) == (["sent", "waiting"], 1)


def test_a_lost_key_fails_those_messages_alone_until_an_admin_sets_the_secrets(
    client, admin, ward, web, mail, settings
):
    channel = queue(ward, "webhook", web.url).channel
    settings.ENCRYPTION_KEYS = ["another"]
    posting.notify(Channel.objects.get(), "Queued since", "", {}, label="Alert")
    queue(ward, "email", "ward@example.org")
    assert (statuses(), web.got) == (["waiting", "waiting", "sent"], [])
    assert "the channel webhook: a secret cannot be decrypted" in problems()[0].text
    client.force_login(admin)
    edit = reverse("channel-edit", args=[channel.uuid])
    assert client.get(reverse("deliveries")).text.count("Its address or token cannot be decrypted.") == 2
    assert all("cannot be decrypted" in client.get(page).text for page in (reverse("alerting"), edit))
    assert "required" in client.post(edit, {"name": "Pager"}).context["form"].errors["address"][0]
    client.post(edit, {"name": "Pager", "address": web.url})
    assert (statuses()[:2], web.got) == (["waiting"] * 2, [])
    assert "signing secret cannot be decrypted" in Message.objects.last().error
    client.post(edit, {"name": "Pager", "new_secret": "on"})
    assert (statuses(), problems()) == (["sent"] * 3, [])


def test_what_was_queued_without_the_key_is_sent_when_it_is_back(ward, web, settings):
    Channel.objects.create(ward=ward, name="Pager", transport="webhook", address=web.url)
    keys, settings.ENCRYPTION_KEYS = settings.ENCRYPTION_KEYS, ["another"]
    posting.notify(Channel.objects.get(), "Bed 1", "", {}, label="Alert")
    settings.ENCRYPTION_KEYS = [*keys, "another"]
    assert statuses() == ["sent"]
