"""Take admissions as HL7 v2 over MLLP. Runs beside the server, on the same database."""

import argparse
import os
import signal
import sys
import threading
from contextlib import ExitStack
from ipaddress import ip_network

from bedsite.commands import CommandError, failures_as_command_errors, start_django

_FLAGS = [
    ("host", "HOST", "127.0.0.1", "the address to listen on"),
    ("port", "PORT", "2575", "the port to listen on"),
    ("allow", "LIST", None, "the senders' addresses or networks, with commas between; by default this machine alone"),
    ("cert", "FILE", None, "the server's certificate chain, as PEM, which turns TLS on"),
    ("key", "FILE", None, "its private key, unless that is in the same file"),
    ("client-ca", "FILE", None, "the authority that must have signed each sender's certificate"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, metavar, default, text in _FLAGS:
        variable = f"BEDSITE_HL7_{flag.upper().replace('-', '_')}"
        parser.add_argument(
            f"--{flag}",
            type=int if flag == "port" else str,
            default=os.environ.get(variable) or default,
            metavar=metavar,
            help=f"{text} ({variable})",
        )


def run(options: argparse.Namespace) -> None:
    if (options.key or options.client_ca) and not options.cert:
        raise CommandError("--key and --client-ca need --cert.")
    try:
        allowed = [ip_network(each, strict=False) for each in (options.allow or "").replace(",", " ").split()]
    except ValueError as error:
        raise CommandError(f"--allow takes addresses or networks, such as 10.1.2.0/24: {error}.") from None
    start_django(check=True)
    from monitoring.hl7 import listener

    _check_database()
    try:
        tls = listener.tls_context(options.cert, options.key, options.client_ca) if options.cert else None
    except OSError as error:
        raise CommandError(f"cannot read the certificate, its key or the senders' authority: {error}.") from None
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    with ExitStack() as running:
        try:
            port = running.enter_context(
                listener.listening(options.host, options.port, allowed or listener.LOOPBACK, tls)
            )
        except (OSError, OverflowError) as error:
            raise CommandError(f"cannot listen on {options.host}, port {options.port}: {error}.") from None
        senders = ", ".join(map(str, allowed)) or "this machine alone (see --allow)"
        print(f"Taking HL7 at mllp{'s' if tls else ''}://{options.host}:{port} from {senders}", flush=True)
        if not tls and not all(network.is_loopback for network in allowed):
            print("Without --cert, patients' details cross the network unencrypted.", file=sys.stderr, flush=True)
        stop.wait()


def _check_database() -> None:
    """Embedded, only the server makes and migrates the database."""
    from django.conf import settings
    from django.db import connection

    from monitoring.hl7.models import Feed

    name = settings.DATABASES["default"]["NAME"]
    with failures_as_command_errors():
        exists = not settings.EMBEDDED or os.path.exists(name)  # noqa: PTH110
        if not (exists and Feed._meta.db_table in connection.introspection.table_names()):
            raise CommandError(f"there is no up-to-date database at {name}. Start `bedsite serve` first.")
    connection.close()
