"""Runs the web server."""

import fcntl
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from django.conf import settings
from django.core.management import call_command

from bedsite import database
from bedsite.commands import CommandError
from devices.packets import MAX_PACKET_BYTES


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise CommandError(f"cannot listen on {host}, port {port}: {error}. Choose another with --port.") from None


def web_server() -> uvicorn.Server:
    config = uvicorn.Config(
        "bedsite.asgi:application",
        lifespan="on",
        # Above the packet limit, so that a packet somewhat too large gets our reply instead of a dropped connection.
        ws_max_size=4 * MAX_PACKET_BYTES,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=10,
        log_config=None,
        # Addresses can hold what was searched for, such as a patient's name.
        access_log=False,
        server_header=False,
    )
    return uvicorn.Server(config)


@contextmanager
def lock_data_dir() -> Iterator[None]:
    """Hold an exclusive lock, because two servers on one embedded database would analyse the same packets."""
    with (settings.DATA_DIR / "server.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CommandError(f"a server is already running on {settings.DATA_DIR}") from None
        yield


@contextmanager
def embedded_database() -> Iterator[None]:
    """Lock the embedded database for this process, and migrate it."""
    with lock_data_dir():
        database.refuse_half_restored()
        # Analysis shares this process, and would otherwise hold a page up for 5 ms at each of its queries.
        sys.setswitchinterval(0.001)
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        yield
