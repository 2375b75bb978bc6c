"""Runs PostgreSQL's client programs."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection

from bedsite.commands import CommandError


def require(name: str) -> None:
    if not shutil.which(name):
        raise CommandError(f"{name} is not installed. It comes with PostgreSQL's client programs.")


@contextmanager
def running(name: str, *arguments: str, connect: bool = True) -> Iterator[Any]:
    """Gives the process, with pipes in and out, and then waits for it to succeed."""
    require(name)
    command, chosen = [name, *arguments], {}
    if connect:
        database = connection.settings_dict
        # In the environment, because any user of the machine can read a command line.
        chosen = {f"PG{key}": str(database[key]) for key in ("HOST", "PORT", "USER", "PASSWORD") if database[key]}
        for option in {"sslmode", "sslrootcert", "sslcert", "sslkey"} & database["OPTIONS"].keys():
            chosen[f"PG{option.upper()}"] = database["OPTIONS"][option]
        command[1:1] = ["--no-password", f"--dbname={database['NAME']}"]
    pipe = subprocess.PIPE
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        with subprocess.Popen(command, env=os.environ | chosen, stdin=pipe, stdout=pipe, stderr=errors) as tool:
            try:
                yield tool
            except BaseException:
                tool.kill()
                raise
        if tool.returncode:
            errors.seek(0)
            raise CommandError(f"{name} failed: {errors.read(2000).strip()}")
