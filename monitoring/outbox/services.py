"""SMS and push services, through Apprise.

An Apprise URL does not say where its message goes: many services ignore its host, and options such as `mode=cloud` and
`smtp=` replace it. So the allowed hosts are checked against the connections that the service really makes.
"""

import logging
from typing import Any

from django.core.exceptions import ValidationError

from accounts.outgoing import check_url, is_service_allowed
from monitoring.outbox.fence import fenced

# These plugins connect from a thread of their own, which the fence does not see.
THREADED = {"xmpp"}


def check(address: str) -> None:
    """Sends nothing, and contacts no host."""
    if is_service_allowed(address):
        check_url(address)
        _service(address)
    else:
        _notify_fenced(_service(address), "Test", "Test", rehearsal=True)


def notify(address: str, title: str, body: str, answer_seconds: float) -> bool:
    """Whether the service took it. Raises `ValidationError` if it turned to a host that is not allowed."""
    service = _service(address)
    # Its own limit is 4 s.
    service.socket_read_timeout = max(service.socket_read_timeout, answer_seconds)
    if is_service_allowed(address):
        return bool(service.notify(title=title, body=body))
    return _notify_fenced(service, title, body)


def _notify_fenced(service: Any, title: str, body: str, *, rehearsal: bool = False) -> bool:
    if THREADED & set(type(service).__module__.split(".")):
        raise ValidationError("This service's host cannot be checked. Its scheme:// must be in BEDSITE_OUTGOING_HOSTS.")
    taken = False
    with fenced(rehearsal=rehearsal) as fence:
        taken = service.notify(title=title, body=body)
    if fence.refused:
        raise ValidationError(
            f"Bedsite may not send to this host: the address leads to {fence.refused}. "
            "Whoever runs the server can add the host or the service to BEDSITE_OUTGOING_HOSTS."
        )
    if rehearsal and not fence.reached:
        raise ValidationError("This address leads to no host. Check that it names somebody to send to.")
    return bool(taken)


def _service(address: str) -> Any:
    # Slow to import, and most sites never use it.
    import apprise

    # Its log lines quote addresses.
    logging.getLogger("apprise").disabled = True
    if (service := apprise.Apprise.instantiate(address)) is None:
        raise ValidationError("Apprise does not understand this address.")
    loaded = [
        each for files in vars(service).values() if isinstance(files, apprise.AppriseAttachment) for each in files
    ]
    if any(each.location != apprise.ContentLocation.LOCAL for each in loaded):
        raise ValidationError("An address may not load a template or a key from another host.")
    service.redirects = False
    return service
