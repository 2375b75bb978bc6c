"""Write out the files for systemd, nginx and Compose, with this installation's path and new keys."""

import re
import secrets
import shlex
import sysconfig
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bedsite.commands import CommandError

_PACKAGE = Path(__file__).resolve().parents[1]
_EXAMPLE_HOST = "bedsite.example.org"
_FILES = (
    "bedsite.env",
    "bedsite.target",
    "bedsite@.service",
    "bedsite-agent.service",
    "nginx.conf",
    "compose.yaml",
    "Dockerfile",
    "Dockerfile.dockerignore",
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="no file in it is ever overwritten")
    parser.add_argument("--host", default=_EXAMPLE_HOST, metavar="NAME", help="the name by which people reach the site")


def run(options: Namespace) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9.-]{0,252}", options.host):
        raise CommandError(f"--host takes a name such as {_EXAMPLE_HOST}, with no scheme, port or path")
    command = str(Path(sysconfig.get_path("scripts"), "bedsite"))
    if shlex.quote(command) != command or "%" in command:
        raise CommandError(f"systemd's units cannot name {command}: install Bedsite under a plainer path")
    if taken := [name for name in _FILES if (options.folder / name).exists()]:
        raise CommandError(f"{options.folder} holds {', '.join(taken)} already: choose a new folder")
    # A wheel carries the files inside the package.
    source = _PACKAGE / "deploy" if (_PACKAGE / "deploy").is_dir() else _PACKAGE.parent / "deploy"
    try:
        options.folder.mkdir(parents=True, exist_ok=True)
        for name in _FILES:
            text = (source / name).read_text().replace(_EXAMPLE_HOST, options.host)
            text = re.sub(r"(?m)^BEDSITE_\w+_KEY=$", lambda line: line[0] + secrets.token_hex(32), text)
            (path := options.folder / name).touch(mode=0o600 if name == "bedsite.env" else 0o644)
            path.write_text(text.replace("/opt/bedsite/bin/bedsite", command))
    except OSError as error:
        raise CommandError(error) from None
    print(f"Wrote {', '.join(_FILES)} in {options.folder}.")
    print("bedsite.env holds new keys. A site that has data already must keep its own.")
    if command.startswith(("/home/", "/root/", "/tmp/")):
        print(f"The units hide home folders and /tmp, so they cannot run {command}. Install Bedsite in /opt/bedsite.")
