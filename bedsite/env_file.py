"""Gives a shell the settings that the services have, so that a command works on the site's own database."""

import os
import re
import sys
from pathlib import Path

from bedsite.commands import CommandError

DEFAULT = Path("/etc/bedsite.env")
_LINE = re.compile(r"(?:export\s+)?(?P<name>[A-Za-z_]\w*)\s*=\s*(?P<quote>['\"]?)(?P<value>.*)(?P=quote)")


def load(*, use_default: bool) -> Path | None:
    """Returns the file that was read. A variable that is set already keeps its value."""
    if (named := os.environ.get("BEDSITE_ENV_FILE")) is not None:
        return _apply(Path(named), _read(Path(named))) if named else None
    if not (use_default and DEFAULT.exists()) or os.environ.get("DATABASE_URL") or os.environ.get("REDIS_URL"):
        return None
    if not (folder := os.environ.get("BEDSITE_DATA_DIR")):
        return _apply(DEFAULT, _read(DEFAULT))
    # Any folder but the site's own is another installation, such as a trial beside it.
    values = _read(DEFAULT) if os.access(DEFAULT, os.R_OK) else {}
    own = values.get("BEDSITE_DATA_DIR")
    return _apply(DEFAULT, values) if own and Path(own).resolve() == Path(folder).resolve() else None


def _apply(path: Path, values: dict[str, str]) -> Path:
    os.environ.update({name: value for name, value in values.items() if not os.environ.get(name)})
    return path


def _read(path: Path) -> dict[str, str]:
    """As systemd reads it: nothing is expanded, and a # starts a comment only at the start of a line."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", "it is not UTF-8 text")
        raise CommandError(
            f"cannot read the settings in {path}: {why}. Run this as a user who can, or set BEDSITE_ENV_FILE."
        ) from None
    values = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] in "#;":
            continue
        if (match := _LINE.fullmatch(line)) and "\0" not in line:
            value = match["value"]
            values[match["name"]] = re.sub(r'\\([\\"$`])', r"\1", value) if match["quote"] == '"' else value
        else:
            # Never the line itself, which may hold a secret.
            print(f"Line {number} of {path} is not NAME=VALUE, and was passed over.", file=sys.stderr)
    return values
