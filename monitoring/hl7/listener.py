"""The MLLP server. Each connection has a thread, and one more thread does all the work on the database."""

import logging
import socket
import socketserver
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Any, TypeVar

from django.db import Error as DatabaseFailure
from django.db import connection
from django.utils import timezone

from monitoring.hl7 import feed
from monitoring.hl7.models import Feed
from monitoring.hl7.wire import acks, mllp, parsing
from monitoring.scheduler import attempt

logger = logging.getLogger(__name__)

Network = IPv4Network | IPv6Network
Result = TypeVar("Result")

LOOPBACK = (ip_network("127.0.0.0/8"), ip_network("::1"))
MOST_CONNECTIONS = 32
MESSAGES_PER_SECOND = 100
# For a TLS handshake, for a message from its first byte to its last, and for taking an answer.
FINISH_SECONDS = 30.0
HEARTBEAT_SECONDS = 10.0


class _Connection(socketserver.BaseRequestHandler):
    server: "_Server"

    def handle(self) -> None:
        address = self.client_address[0]
        try:
            self._converse(self.request, address)
        except OSError as error:
            logger.warning("The HL7 connection from %s ended: %s", address, error)
        except DatabaseFailure as error:
            # The sender gets no answer, and so sends the message again.
            logger.error("An HL7 message could not be stored: %s", type(error).__name__)

    def _converse(self, peer: socket.socket, address: str) -> None:
        peer.settimeout(FINISH_SECONDS)
        if isinstance(peer, ssl.SSLSocket):
            peer.do_handshake()
        framer, deadline = mllp.Framer(), None
        while True:
            # A feed keeps its connection open for weeks, so only an unfinished message has a deadline.
            peer.settimeout(deadline and max(0.001, deadline - time.monotonic()))
            if not (data := peer.recv(65536)):
                return
            for frame in framer.feed(data):
                answer = self.server.answer(frame, address)
                peer.settimeout(FINISH_SECONDS)
                peer.sendall(mllp.framed(acks.acknowledgement(parsing.header_of(frame), answer)))
                deadline = None
            if framer.in_frame and deadline and time.monotonic() > deadline:
                raise TimeoutError("a message was never finished")
            deadline = (deadline or time.monotonic() + FINISH_SECONDS) if framer.in_frame else None


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    request_queue_size = MOST_CONNECTIONS

    def __init__(self, host: str, port: int, allowed: Sequence[Network], tls: ssl.SSLContext | None) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._allowed, self._tls = allowed, tls
        self._open: set[socket.socket] = set()
        self._database = ThreadPoolExecutor(1, "hl7-database")
        self._next_turn = 0.0
        super().__init__((host, port), _Connection)

    def get_request(self) -> tuple[socket.socket, Any]:
        peer, address = super().get_request()
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A sender that vanishes, or a firewall that forgets, must not hold a connection for ever.
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        if hasattr(socket, "TCP_KEEPIDLE"):
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 60)
        if self._tls:
            peer = self._tls.wrap_socket(peer, server_side=True, do_handshake_on_connect=False)
        return peer, address

    def verify_request(self, request: Any, client_address: Any) -> bool:
        address = ip_address(client_address[0])
        address = getattr(address, "ipv4_mapped", None) or address
        if not any(address in network for network in self._allowed):
            logger.warning("Refused an HL7 connection from %s, which is not in BEDSITE_HL7_ALLOW", address)
            return False
        if len(self._open) >= MOST_CONNECTIONS:
            logger.warning("Refused an HL7 connection from %s, as %d are open", address, MOST_CONNECTIONS)
            return False
        self._open.add(request)
        return True

    def shutdown_request(self, request: Any) -> None:
        self._open.discard(request)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        logger.exception("The HL7 connection from %s failed", client_address[0])

    def answer(self, frame: bytes, address: str) -> acks.Answer:
        return self.on_database(lambda: self._in_turn(frame, address))

    def on_database(self, work: Callable[[], Result]) -> Result:
        def run() -> Result:
            try:
                return work()
            except DatabaseFailure:
                connection.close()
                raise

        return self._database.submit(run).result()

    def server_close(self) -> None:
        """Lets the message in hand be stored and answered."""
        for peer in list(self._open):
            with suppress(OSError):
                socket.socket.shutdown(peer, socket.SHUT_RD)
        super().server_close()
        self.on_database(lambda: connection.close())
        self._database.shutdown()

    def _in_turn(self, frame: bytes, address: str) -> acks.Answer:
        # Past the rate a sender is slowed. To refuse a backlog's messages would lose them.
        time.sleep(max(0.0, self._next_turn - time.monotonic()))
        self._next_turn = time.monotonic() + 1 / MESSAGES_PER_SECOND
        answer = feed.receive(frame, address)
        attempt("Trying waiting HL7 messages", feed.retry_due)
        return answer


@contextmanager
def listening(
    host: str, port: int, allowed: Sequence[Network] = LOOPBACK, tls: ssl.SSLContext | None = None
) -> Iterator[int]:
    """Gives the port."""
    stop = threading.Event()

    def beat() -> None:
        while not stop.is_set():
            attempt("The HL7 listener's heartbeat", lambda: server.on_database(_note_listening))
            stop.wait(HEARTBEAT_SECONDS)

    with _Server(host, port, allowed, tls) as server:
        threads = [threading.Thread(target=server.serve_forever, args=[0.05]), threading.Thread(target=beat)]
        for thread in threads:
            thread.start()
        try:
            yield server.server_address[1]
        finally:
            stop.set()
            server.shutdown()
            for thread in threads:
                thread.join()


def tls_context(certificate: str, key: str | None, client_authority: str | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # With no password given, OpenSSL would ask for one on the terminal.
    context.load_cert_chain(certificate, key, password="")
    if client_authority:
        context.load_verify_locations(client_authority)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


def _note_listening() -> None:
    row = Feed(pk=1, listening=timezone.now())
    Feed.objects.bulk_create([row], update_conflicts=True, update_fields=["listening"], unique_fields=["id"])
