import pytest
from django.urls import reverse

from accounts.models import Entry
from monitoring.outbox import holding, posting, sending
from monitoring.outbox.problems import problems
from tests.monitoring.outbox.test_sending import queue, statuses


def test_nothing_old_or_new_leaves_until_it_is_released(ward, admin, web, clock):
    queue(ward, "webhook", web.url)
    holding.hold("Restored."), holding.hold("Restored again.")
    queue(ward, "webhook", web.url), posting.post(web.url, "{}", {}, label="Push")
    clock.wait(hours=1)
    sending.send_due(urgent=False)
    assert (statuses(), web.got, holding.held().reason) == (["waiting"] * 3, [], "Restored again.")
    assert [(each.urgent, "are held" in each.text) for each in problems()] == [(True, True)]
    assert not sending.untried().exists()
    holding.release(admin)
    sending.send_due(urgent=False)
    assert (statuses(), holding.held(), problems()) == (["sent"] * 3, None, [])


@pytest.mark.parametrize(("old", "results", "discarded"), [("send", "sent", 0), ("discard", "cancelled", 1)])
def test_an_admin_chooses_what_becomes_of_the_old_ones(client, admin, ward, web, clock, old, results, discarded):
    queue(ward, "webhook", web.url)
    holding.hold("Restored from a backup.")
    clock.wait(seconds=1)
    queue(ward, "webhook", web.url)
    client.force_login(admin)
    page = reverse("held-messages")
    assert page in client.get(reverse("deliveries")).text
    assert "Restored from a backup." in client.get(page).text
    assert "Choose whether" in client.post(page).text
    assert "No alert reaches" in holding.ward_warning()
    client.post(page, {"old": old})
    assert (statuses(), holding.ward_warning()) == ([results, "sent"], "")
    entry = Entry.objects.get(detail__startswith="Released")
    assert (entry.username, entry.detail[-11:]) == ("admin", f"discarded {discarded}")
    assert "not held" in client.post(page, {"old": "discard"}).text


def test_failing_messages_are_a_problem_until_they_are_sent(ward, web):
    web.status = 500
    message = queue(ward, "webhook", web.url)
    assert problems() == []
    statuses()
    assert [(each.text, each.urgent) for each in problems()] == [("1 alert message could not be delivered.", True)]
    web.status = 200
    sending.try_now(message.channel.messages.all())
    assert (statuses(), problems()) == (["sent"], [])
