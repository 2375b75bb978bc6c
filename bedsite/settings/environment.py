"""Which of the two ways to run is chosen, and what each needs before it may start."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

import environ
from django.core.exceptions import ImproperlyConfigured

env = environ.Env()

DATA_DIR = Path(env.str("BEDSITE_DATA_DIR", "") or "bedsite-data").expanduser().resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

EMBEDDED = not (env.str("DATABASE_URL", "") or env.str("REDIS_URL", ""))
DEBUG = env.bool("BEDSITE_DEBUG", False)

_PRODUCTION_NEEDS = ("DATABASE_URL", "REDIS_URL", "BEDSITE_SECRET_KEY", "BEDSITE_ALLOWED_HOSTS")
if not EMBEDDED and (_missing := [name for name in _PRODUCTION_NEEDS if not env.str(name, "")]):
    raise ImproperlyConfigured(f"production mode also needs {' and '.join(_missing)}")

_KEY_FILE = DATA_DIR / "secret-key"
_SHORTEST_KEY = 32


def _installation_key() -> str:
    if not _KEY_FILE.exists():
        # Linked into place whole, so that processes starting together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=DATA_DIR) as draft, suppress(FileExistsError):
            print(secrets.token_urlsafe(48), file=draft, flush=True)
            _KEY_FILE.hardlink_to(draft.name)
    return _KEY_FILE.read_text().strip()


def _encryption_keys() -> list[str]:
    """The first encrypts, and all of them decrypt."""
    # Not through `env`, which takes a value that starts with $ for the name of another variable.
    current = os.environ.get("BEDSITE_ENCRYPTION_KEY", "").strip()
    if current and (len(current) < _SHORTEST_KEY or "," in current):
        raise ImproperlyConfigured(f"BEDSITE_ENCRYPTION_KEY needs {_SHORTEST_KEY} characters or more, and no comma")
    older = os.environ.get("BEDSITE_OLD_ENCRYPTION_KEYS", "")
    # Whole as well as split, because a former secret key may hold a comma.
    keys = [current, SECRET_KEY, *older.split(","), older]
    with suppress(OSError):
        # An embedded site that has since been given a secret key, or has moved to PostgreSQL.
        keys.append(_KEY_FILE.read_text())
    return list(dict.fromkeys(key.strip() for key in keys if key.strip()))


SECRET_KEY = env.str("BEDSITE_SECRET_KEY", "") or _installation_key()
ENCRYPTION_KEYS = _encryption_keys()
ALLOWED_HOSTS = env.list("BEDSITE_ALLOWED_HOSTS", default=["127.0.0.1", "localhost", "[::1]"])
