"""Where the server may send. The list is the operator's, so not even an admin's account can send data elsewhere."""

import re
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError

ENTRY = re.compile(r"(?!https?:)[a-z0-9]+://|((\*\.)?[a-z0-9_.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?")
_PORTS = {"http": 80, "https": 443}
# Parsers disagree about these, so the host that was checked might not be the one that is called.
_AMBIGUOUS = re.compile(r"[\s\\\x00-\x1f\x7f]")
_HOST = re.compile(r"[a-z0-9_.:-]+")


def check_url(url: str) -> None:
    """Call it when a URL is saved and again before each send, and follow no redirect."""
    try:
        parts = urlsplit(url)
        if _AMBIGUOUS.search(url) or not parts.scheme or not parts.netloc:
            raise ValueError
        if is_service_allowed(url):
            return
        host, port = parts.hostname or "", parts.port or _PORTS.get(parts.scheme)
        if not _HOST.fullmatch(host) or parts.netloc.count("@") > 1:
            raise ValueError
    except ValueError:
        raise ValidationError("This is not a full address, such as https://host.example.org/path.") from None
    if not is_allowed(host, port):
        raise ValidationError(
            "Bedsite may not send to this host. Whoever runs the server can add it to BEDSITE_OUTGOING_HOSTS."
        )


def is_allowed(host: str, port: int | None) -> bool:
    return any(_allows(entry, host, port) for entry in settings.OUTGOING_HOSTS)


def is_service_allowed(url: str) -> bool:
    """Whether its whole scheme is listed, such as `slack://`, wherever that leads."""
    scheme = url.partition("://")[0].lower()
    return scheme not in _PORTS and f"{scheme}://" in settings.OUTGOING_HOSTS


def _allows(entry: str, host: str, port: int | None) -> bool:
    if entry.endswith("://"):
        return False
    allowed = urlsplit(f"//{entry}")
    name = allowed.hostname or ""
    return (host.endswith(name[1:]) if name.startswith("*.") else host == name) and allowed.port in {None, port}
