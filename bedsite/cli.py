"""The `bedsite` command: our own subcommands, and Django's behind them."""

import argparse
import ast
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from bedsite import commands, env_file

# These never touch a site's database, so the site's settings are not theirs.
_APART_FROM_THE_SITE = {"agent", "agreement", "analyse", "demo", "deploy-files", "replay", "train"}
_WITHOUT_DATABASE = {"check", "diffsettings", "findstatic", "help", "makemigrations", "spectacular", "version"}


def main(arguments: Sequence[str] | None = None) -> int:
    # The engine's arrays are small: BLAS threads only fight the other processes for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With the default threshold, the collector would scan the libraries many times as they are imported.
    gc.set_threshold(20_000)
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if name in {"-h", "--help"}:
        print(_overview())
        return 0
    if name == "--version":
        print(version("bedsite"))
        return 0
    try:
        own_settings = os.environ.get("DJANGO_SETTINGS_MODULE", "bedsite.settings") == "bedsite.settings"
        path = env_file.load(use_default=own_settings and name not in _APART_FROM_THE_SITE)
        # A service's standard error is for its log lines.
        if path and sys.stderr.isatty():
            print(f"Settings: {path}", file=sys.stderr)
        return _run_own(name, rest) if name in _command_files() else _run_django(name, rest)
    except commands.CommandError as error:
        print(f"bedsite {name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _command_files() -> dict[str, Path]:
    return {path.stem.replace("_", "-"): path for path in sorted(Path(commands.__path__[0]).glob("[!_]*.py"))}


def _overview() -> str:
    lines = ["usage: bedsite COMMAND [options]", "", "Bedsite is not a certified medical device.", ""]
    for name, path in _command_files().items():
        summary = (ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) or "").partition("\n")[0]
        lines.append(f"  {name:<14}{summary}")
    return "\n".join([*lines, "", "Django's commands, such as migrate and check, work too: see `bedsite help`."])


def _run_own(name: str, arguments: list[str]) -> int:
    module = importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}")
    parser = argparse.ArgumentParser(prog=f"bedsite {name}", description=module.__doc__)
    module.add_arguments(parser)
    return module.run(parser.parse_args(arguments)) or 0


def _run_django(name: str, arguments: list[str]) -> int:
    from django.core.management import execute_from_command_line, get_commands

    commands.start_django()
    on_database = name in get_commands().keys() - _WITHOUT_DATABASE and not {"-h", "--help"} & set(arguments)
    if on_database:
        # What the others print may be piped to a file.
        commands.use_database(may_create=True, out=None if name == "migrate" else sys.stderr)
    with commands.failures_as_command_errors():
        execute_from_command_line(["bedsite", name, *arguments])
        if on_database and name == "migrate":
            commands.print_contents()
            # A backup is brought up to date with --skip-checks, in a folder that is then deleted.
            if "--skip-checks" not in arguments:
                _compile_engine()
    return 0


def _compile_engine() -> None:
    from analytics.warm_up import warm_up

    warm_up()
