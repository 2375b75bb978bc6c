"""The real server on a thread of the test's process, and a real browser."""

import threading

import pytest
from django.conf import settings as django_settings
from django.test import Client

from bedsite import server as web
from bedsite.celery import wait_for_embedded_tasks
from benchmarks.site.browsers import chromium, chromium_program
from benchmarks.site.waiting import wait_until
from tests.needs import need


def session_cookie(user):
    client = Client()
    client.force_login(user)
    return django_settings.SESSION_COOKIE_NAME, client.cookies[django_settings.SESSION_COOKIE_NAME].value


class LiveServer:
    """With its analysis and its scheduler. It may be stopped and started again on the same port."""

    def __init__(self):
        self.port = 0
        self._thread = None

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def socket_url(self):
        return f"ws://127.0.0.1:{self.port}"

    def start(self):
        listener = web.listen("127.0.0.1", self.port)
        self.port = listener.getsockname()[1]
        self._server = web.web_server()
        self._thread = threading.Thread(target=self._server.run, args=[[listener]], daemon=True)
        self._thread.start()
        wait_until(lambda: self._server.started)

    def stop(self):
        self._server.should_exit = True
        self._thread.join()
        wait_for_embedded_tasks()


@pytest.fixture
def server(transactional_db, settings):
    """Tasks run on the server's threads, as they do when embedded, whichever the database and channel layer."""
    settings.EMBEDDED, settings.CELERY_TASK_ALWAYS_EAGER = True, False
    live = LiveServer()
    live.start()
    yield live
    live.stop()


@pytest.fixture(scope="session")
def browser():
    need(chromium_program(), "Chromium on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture
def open_page(browser, server):
    """`open_page(user, path)` gives a signed-in page. Its `errors` lists what reached the console."""
    contexts = []

    def open_(user, path="/", width=1440, height=900):
        context = browser.new_context(base_url=server.url, viewport={"width": width, "height": height})
        contexts.append(context)
        if user:
            name, value = session_cookie(user)
            context.add_cookies([{"name": name, "value": value, "url": server.url}])
        page = context.new_page()
        page.errors = []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.goto(path)
        return page

    yield open_
    for context in contexts:
        context.close()
