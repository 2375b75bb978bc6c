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
