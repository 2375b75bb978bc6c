"""Hands one message to its receiver. Nothing here uses the database, and no error repeats an address or a body."""

import base64
import hmac
import logging
import smtplib
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import requests
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.validators import validate_email

from accounts.outgoing import check_url
from monitoring.outbox.models import Message, Transport
from monitoring.outbox.posting import email_is_on

# Generous, because a receiver that is given up on too soon gets the message twice, and waiting holds up no other.
CONNECT_SECONDS = 10
ANSWER_SECONDS = 60
# A mail server may scan a message for minutes before it says that it has taken it.
MAIL_ANSWER_SECONDS = 300


class DeliveryError(Exception):
    """The receiver did not take this message, or did not say so."""


class RefusedError(DeliveryError):
    """The receiver would refuse this message again, so it is given up at once."""


_checks: dict[str, Callable[[str], None]] = {}
_senders: dict[str, Callable[[Message], None]] = {}


def register(transport: str, *, check: Callable[[str], None], send: Callable[[Message], None]) -> None:
    """`check` raises `ValidationError` for an address that may not be used, and runs again before each try.

    `send` runs in a thread that must not use the database. It returns once the receiver has taken the message, or
    raises `DeliveryError` with words that an admin may read.
    """
    _checks[transport], _senders[transport] = check, send


def check_address(transport: str, address: str) -> None:
    if transport not in _checks:
        raise ValidationError("This server cannot send this kind of message.")
    _checks[transport](address)


def deliver(message: Message) -> None:
    try:
        check_address(message.transport, message.address)
    except ValidationError as error:
        raise DeliveryError(error.messages[0]) from None
    _senders[message.transport](message)


def _check_web(address: str) -> None:
    if not address.startswith(("http://", "https://")):
        raise ValidationError("The address must begin with https:// or http://.")
    check_url(address)


def _check_apprise(address: str) -> None:
    check_url(address)
    if _apprise_service(address) is None:
        raise ValidationError("Apprise does not understand this address.")


def _email(message: Message) -> None:
    if not email_is_on():
        raise DeliveryError("No mail server is set: see BEDSITE_EMAIL_URL.")
    # The same at each try, so that a mail system can drop a double.
    headers = {"Message-ID": f"<{message.uuid}@bedsite.invalid>", "Auto-Submitted": "auto-generated"}
    backend = get_connection(timeout=ANSWER_SECONDS)
    try:
        backend.open()
        if smtp := getattr(backend, "connection", None):
            smtp.sock.settimeout(MAIL_ANSWER_SECONDS)
        EmailMessage(message.subject, message.body, to=[message.address], headers=headers, connection=backend).send()
    except smtplib.SMTPRecipientsRefused:
        raise DeliveryError("The mail server refused the address.") from None
    except smtplib.SMTPResponseException as error:
        raise DeliveryError(f"The mail server answered {error.smtp_code}.") from None
    except OSError as error:
        raise DeliveryError(f"The mail server could not be reached ({type(error).__name__}).") from None
    finally:
        _hang_up(backend)


def _hang_up(backend: Any) -> None:
    """How the server answers QUIT says nothing about the message."""
    with suppress(OSError):
        if (smtp := getattr(backend, "connection", None)) and smtp.sock:
            smtp.sock.settimeout(1)
        backend.close()


def _webhook(message: Message) -> None:
    """Signed as the Standard Webhooks specification says."""
    if message.channel is None:
        raise DeliveryError("The channel was removed.")
    sent = str(int(time.time()))
    key = base64.b64decode(message.channel.secret.removeprefix("whsec_"))
    signature = base64.b64encode(hmac.digest(key, f"{message.uuid}.{sent}.{message.body}".encode(), "sha256")).decode()
    signed = {"webhook-id": str(message.uuid), "webhook-timestamp": sent, "webhook-signature": f"v1,{signature}"}
    _http(message, {"Content-Type": "application/json", **signed})


def _http(message: Message, headers: dict[str, str] | None = None) -> None:
    try:
        with requests.post(
            message.address,
            data=message.body.encode(),
            headers=headers or message.headers,
            timeout=(CONNECT_SECONDS, ANSWER_SECONDS),
            allow_redirects=False,
            stream=True,
        ) as response:
            status = response.status_code
    except requests.RequestException as error:
        raise DeliveryError(f"The receiver could not be reached ({type(error).__name__}).") from None
    if not 200 <= status < 300:
        raise DeliveryError(f"The receiver answered {status}.")


def _apprise(message: Message) -> None:
    if not _apprise_service(message.address).notify(title=message.subject, body=message.body):
        raise DeliveryError("The service could not be reached, or refused the message.")


def _apprise_service(address: str) -> Any:
    # Slow to import, and most sites never use it.
    import apprise

    # Its log lines quote addresses.
    logging.getLogger("apprise").disabled = True
    if (service := apprise.Apprise.instantiate(address)) is not None:
        service.redirects = False
        # Its own limit is 4 s.
        service.socket_read_timeout = max(service.socket_read_timeout, ANSWER_SECONDS)
    return service


register(Transport.EMAIL, check=validate_email, send=_email)
register(Transport.WEBHOOK, check=_check_web, send=_webhook)
register(Transport.APPRISE, check=_check_apprise, send=_apprise)
register(Transport.HTTP, check=_check_web, send=_http)
