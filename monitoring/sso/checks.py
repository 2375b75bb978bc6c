from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.checks import Error, register


def is_safe(url: str) -> bool:
    """Plain HTTP only on this machine."""
    try:
        parts = urlsplit(url)
        host = parts.hostname or ""
        if parts.scheme == "https":
            return bool(host)
        return parts.scheme == "http" and (host == "localhost" or ip_address(host).is_loopback)
    except ValueError:
        return False


@register()
def check_sso_settings(**_: Any) -> list[Error]:
    if not settings.OIDC_ISSUER:
        return []
    faults = {
        "BEDSITE_OIDC_ISSUER must begin with https://.": not is_safe(settings.OIDC_ISSUER),
        "BEDSITE_OIDC_ISSUER is the address before /.well-known/.": "/.well-known/" in settings.OIDC_ISSUER,
        "Single sign-on also needs BEDSITE_OIDC_CLIENT_ID.": not settings.OIDC_CLIENT_ID,
        "BEDSITE_OIDC_SCOPES must hold openid, apart by spaces.": "openid" not in settings.OIDC_SCOPES.split(),
    }
    return [Error(fault, id="sso.E001") for fault, found in faults.items() if found]
