"""Serve a simulated ward on this machine, with a spare bed to stream a recording into."""

import threading
from argparse import ArgumentParser, Namespace

from bedsite.commands import CommandError, start_django

MAX_BEDS = 60


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--beds", type=int, default=11, help=f"simulated beds, up to {MAX_BEDS} (default: 11)")


def run(options: Namespace) -> None:
    if not 0 <= options.beds <= MAX_BEDS:
        raise CommandError(f"--beds must be from 0 to {MAX_BEDS}")
    start_django()
    from django.conf import settings

    from bedsite import server, warming
    from bedsite.demo import sensors, ward

    if not settings.EMBEDDED:
        raise CommandError("the demo keeps out of a real database: unset DATABASE_URL and REDIS_URL")
    warming.start()
    with server.listen("127.0.0.1", options.port) as listener, server.embedded_database():
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        credentials, beds = ward.prepare(options.beds)
        print(_welcome(url, credentials, str(ward.credentials_path())), flush=True)
        for feed in (sensors.stream_live, sensors.send_past):
            threading.Thread(target=feed, args=(url, beds), daemon=True).start()
        server.web_server().run([listener])


def _welcome(url: str, credentials: dict, path: str) -> str:
    sign_ins = (f"  {user['username']:<8}password: {user['password']}" for user in credentials["users"].values())
    return "\n".join(
        [
            f"\nBedsite's demo is at {url}/\n",
            *sign_ins,
            "\nTo stream a recording into the spare bed:",
            f"  bedsite replay FILE --url {url} --token {credentials['spare']['token']}",
            f"\nThese, and API tokens, are in {path}",
            "Every patient is simulated, and their past days are made up.",
            "Bedsite is not a certified medical device. Ctrl-C stops it.",
        ]
    )
