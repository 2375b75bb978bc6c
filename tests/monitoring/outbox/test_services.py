"""Every host here, a service's cloud included, is a receiver on loopback."""

import re
import socket
from importlib.util import find_spec
from pathlib import Path

import pytest
import requests
from django.core.exceptions import ValidationError

from monitoring.outbox import services
from monitoring.outbox.fence import fenced
from monitoring.outbox.models import Message
from tests.monitoring.outbox.receivers import WebReceiver
from tests.monitoring.outbox.test_sending import pytestmark, queue, statuses

__all__ = ["pytestmark"]


@pytest.fixture
def elsewhere(web, monkeypatch):
    """Not on the list. It stands in for the clouds of ntfy and Pushover."""
    receiver = WebReceiver()
    receiver.status = web.status = 200
    receiver.start()
    monkeypatch.setattr("apprise.plugins.ntfy.NotifyNtfy.cloud_notify_url", receiver.url)
    monkeypatch.setattr("apprise.plugins.pushover.NotifyPushover.notify_url", receiver.url)
    yield receiver
    receiver.stop()


@pytest.mark.parametrize(
    "address",
    [
        "ntfy://127.0.0.1:{ours}/topic?mode=cloud",
        "ntfy://127.0.0.1:{ours}/topic?MODE=%63loud",
        "pover://user@127.0.0.1:{ours}",
        "json://127.0.0.1:{ours}/?port={theirs}",
        "mailto://localhost:{theirs}?smtp=127.0.0.1&from=a@example.org&to=b@example.org",
    ],
)
def test_an_address_that_leads_away_from_its_own_host_is_refused(ward, web, elsewhere, settings, address):
    settings.OUTGOING_HOSTS += ["localhost"]
    address = address.format(ours=web.port, theirs=elsewhere.port)
    with pytest.raises(ValidationError, match=rf"leads to 127\.0\.0\.1:{elsewhere.port}"):
        services.check(address)
    with pytest.raises(ValidationError, match="leads to"):
        services.notify(address, "Title", "Text", 5)
    queue(ward, "apprise", address)
    assert (statuses(), elsewhere.got, web.got) == (["waiting"], [], [])
    assert "may not send to this host" in Message.objects.get().error


def test_a_service_may_go_to_a_listed_host_or_anywhere_if_it_is_listed_itself(ward, web, elsewhere, settings):
    services.check(f"ntfy://127.0.0.1:{web.port}/topic?mode=private")
    assert not web.reached.is_set()
    for hosts in (["ntfy://"], [f"127.0.0.1:{elsewhere.port}"]):
        settings.OUTGOING_HOSTS = hosts
        queue(ward, "apprise", "ntfy://topic?mode=cloud")
        assert statuses()[-1] == "sent"
    assert len(elsewhere.got) == 2


def test_mail_through_apprise_reaches_a_listed_relay(ward, mail, settings):
    settings.OUTGOING_HOSTS = [f"127.0.0.1:{mail.port}"]
    queue(ward, "apprise", f"mailto://localhost:{mail.port}?smtp=127.0.0.1&from=a@example.org&to=b@example.org")
    assert (statuses(), len(mail.got)) == (["sent"], 1)


def test_even_a_listed_service_loads_nothing_from_another_host(elsewhere, settings):
    settings.OUTGOING_HOSTS = ["discord://"]
    with pytest.raises(ValidationError, match="may not load a template"):
        services.check(f"discord://{'1' * 24}/{'t' * 64}?template={elsewhere.url}")


def test_a_later_connection_is_checked_too_and_nothing_outside_the_fence_is(web, elsewhere):
    with fenced() as fence:
        requests.post(web.url, "1", timeout=30)
        requests.post(elsewhere.url, "2", timeout=30)
    assert (len(web.got), elsewhere.got, fence.refused) == (1, [], f"127.0.0.1:{elsewhere.port}")
    assert requests.post(elsewhere.url, "3", timeout=30).ok


def test_a_datagram_is_checked_too(elsewhere):
    with socket.socket(type=socket.SOCK_DGRAM) as sender, fenced() as fence:
        sender.sendto(b"1", ("127.0.0.1", elsewhere.port))
    assert fence.refused == f"127.0.0.1:{elsewhere.port}"


def test_every_plugin_that_starts_a_thread_is_known():
    plugins = Path(find_spec("apprise").origin).with_name("plugins")
    threaded = [file for file in plugins.rglob("*.py") if re.search(rb"Thread\(|ThreadPool", file.read_bytes())]
    assert {file.relative_to(plugins).parts[0].removesuffix(".py") for file in threaded} - {"base"} == services.THREADED


@pytest.mark.parametrize("scheme", ["json", "jsons"])
def test_behind_a_proxy_it_is_the_host_beyond_that_counts(web, elsewhere, monkeypatch, scheme):
    proxy = WebReceiver()
    proxy.start()
    for name, value in [("http_proxy", proxy.url), ("https_proxy", proxy.url), ("no_proxy", ""), ("NO_PROXY", "")]:
        monkeypatch.setenv(name, value)
    try:
        with pytest.raises(ValidationError, match=f"leads to 127.0.0.1:{elsewhere.port}"):
            services.notify(f"{scheme}://127.0.0.1:{elsewhere.port}/", "Title", "Text", 5)
        services.check(f"{scheme}://127.0.0.1:{web.port}/")
        assert proxy.got == []
        services.notify(f"{scheme}://127.0.0.1:{web.port}/", "Title", "Text", 5)
        assert (len(proxy.got), web.got) == (1, [])
    finally:
        proxy.stop()
