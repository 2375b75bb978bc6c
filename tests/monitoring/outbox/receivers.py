"""A real web server and a real mail server on loopback, which can be down, slow or unwilling."""

import asyncio
import email
import email.policy
import socket
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller


class Receiver:
    """While `answering` is clear it takes what comes, sets `reached`, and drops it unanswered in the end.

    It also does so with a body that holds `hangs_on`. It answers the others after `seconds`.
    """

    hangs_on, seconds = None, 0

    def __init__(self):
        self.got, self.reached, self.answering = [], threading.Event(), threading.Event()
        self.answering.set()
        self.hung, self.released = [], threading.Event()
        with socket.create_server(("127.0.0.1", 0)) as spare:
            self.port = spare.getsockname()[1]

    def takes(self, body):
        self.reached.set()
        if self.hangs_on and self.hangs_on in body:
            self.hung.append(body)
            self.released.wait(60)
            return False
        answering = self.answering.is_set()
        self.answering.wait(60)
        return answering


class WebReceiver(Receiver):
    status, refuses = 204, None

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/hook/secret-path"

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"])).decode()
                if receiver.takes(body):
                    receiver.got.append((self.headers, body))
                    time.sleep(receiver.seconds)
                    refused = receiver.refuses and receiver.refuses in body
                    with suppress(OSError):
                        self.send_response(503 if refused else receiver.status)
                        self.send_header("Location", receiver.url)
                        self.end_headers()

            def do_CONNECT(self):
                receiver.got.append((self.headers, self.path))
                self.send_error(502)

            def log_message(self, *_):
                pass

        class Server(ThreadingHTTPServer):
            request_queue_size = 100

        self._server = Server(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def stop(self):
        self.answering.set(), self.released.set()
        self._server.shutdown()
        self._server.server_close()


class MailReceiver(Receiver):
    goodbye = "221 Bye"

    async def handle_DATA(self, server, session, envelope):
        if not await asyncio.to_thread(self.takes, envelope.content.decode()):
            return "451 Dropped"
        self.got.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        await asyncio.sleep(self.seconds)
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("unknown@"):
            return "550 No such person"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        return self.goodbye

    def start(self):
        self._server = Controller(self, hostname="127.0.0.1", port=self.port, server_hostname="localhost")
        self._server.start()

    def stop(self):
        self.answering.set(), self.released.set()
        self._server.stop()


@pytest.fixture
def web(settings):
    receiver = WebReceiver()
    settings.OUTGOING_HOSTS = [f"127.0.0.1:{receiver.port}"]
    receiver.start()
    yield receiver
    receiver.stop()


@pytest.fixture
def mail(settings):
    receiver = MailReceiver()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", receiver.port
    receiver.start()
    yield receiver
    receiver.stop()
