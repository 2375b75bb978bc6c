"""The flags that say how to read a recording, shared by every command that takes one."""

import argparse
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from analytics.readers import AmbiguityError, Options, ReadError, Recording, limits, open_recording
from bedsite.commands import CommandError
from bedsite.commands._arguments import grid, positive

_FLAGS = {"rate_hz": "--rate", "channels": "--channel"}
_PLACEHOLDERS = {"zone": "AREA/CITY", "grid": "ROWSxCOLUMNS", "channels": "NUMBER"}


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file", "Needed only where the file leaves it open.").add_argument
    add("--rate", dest="rate_hz", type=positive, metavar="HZ", help="samples or frames a second")
    add(
        "--channel",
        dest="channels",
        action="append",
        metavar="NAME",
        help="the column, signal or array to read, by name or by number from 1; repeat it for several",
    )
    add("--time-column", metavar="NAME", help="the column of times, by name or number, or 'none'")
    add("--time-unit", choices=["s", "ms", "us", "ns", "min", "h", "days"], help="of times given as numbers")
    add("--date-order", choices=["dmy", "mdy"], help="whether 01/02/2024 starts with the day or the month")
    add("--zone", help="the time zone of local times, such as Europe/London")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--encoding", help="of a text file, such as cp1250")
    add("--grid", type=grid, metavar="ROWSxCOLUMNS", help="of a mat, such as 64x32")
    add("--part", metavar="NAME", help="a workbook's sheet, a zip's file, or a LabChart block")


@contextmanager
def opened(path: Path, flags: argparse.Namespace) -> Iterator[Recording]:
    """Open a recording as the flags say."""
    given: dict[str, Any] = {option.name: getattr(flags, option.name, None) for option in fields(Options)}
    given["channels"] = tuple(flags.channels or ())
    with read_errors_as_command_errors(path), open_recording(path, Options(**given)) as recording:
        recording.notes += [f"The start is unknown: {_asked(question)}" for question in recording.questions]
        yield recording


@contextmanager
def read_errors_as_command_errors(path: Path) -> Iterator[None]:
    """Report a `ReadError` with the file's name, and the flag that would resolve it."""
    try:
        yield
    except AmbiguityError as error:
        raise CommandError(f"{path}: {_asked(error)}") from error
    except ReadError as error:
        raise CommandError(f"{path}: {error}.") from error


def _asked(question: AmbiguityError) -> str:
    flag = _FLAGS.get(question.option, "--" + question.option.replace("_", "-"))
    # Signals are few, and one of them must be picked by eye.
    shown = question.choices[: limits.CHANNELS if question.option == "channels" else limits.CHOICES_SHOWN]
    answer = " | ".join(map(shlex.quote, shown)) or _PLACEHOLDERS.get(question.option, "")
    if more := len(question.choices) - len(shown):
        answer += f", or any of {more:,} more"
    if question.option == "time_column" and shown == ("none",):
        answer += " --rate HZ"
    return f"{question}. Give {flag} {answer}".rstrip() + "."
