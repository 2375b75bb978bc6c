"""Run the web server. Embedded, it also runs the analysis and the scheduler."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext

from bedsite.commands import start_django, use_database


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8000)


def run(options: Namespace) -> None:
    start_django(check=True)
    from django.conf import settings

    from bedsite import server, warming

    if settings.EMBEDDED:
        use_database(may_create=True, out=sys.stderr)
    warming.start()
    database = server.embedded_database() if settings.EMBEDDED else nullcontext()
    with server.listen(options.host, options.port) as listener, database:
        print(f"Bedsite is at http://{options.host}:{listener.getsockname()[1]}/", flush=True)
        server.web_server().run([listener])
