"""Hands one message to its receiver. Nothing here uses the database, and no error repeats an address or a body."""

import base64
import hmac
import smtplib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import requests
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.validators import validate_email

from accounts.encryption import is_unreadable
from accounts.outgoing import check_url
from monitoring.outbox import services
from monitoring.outbox.models import Message, Transport
from monitoring.outbox.posting import email_is_on

# Generous, because a receiver that is given up on too soon gets the message twice, and waiting holds up no other.
CONNECT_SECONDS = 10
ANSWER_SECONDS = 60
# A mail server may scan a message for minutes before it says that it has taken it.
MAIL_ANSWER_SECONDS = 300
UNREADABLE = (
    "Its {} cannot be decrypted. Whoever runs the server can put back the encryption key, or an admin can set it again."
)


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
    if any(map(is_unreadable, [message.address, message.headers, message.secret_body])):
        raise DeliveryError(UNREADABLE.format("address or token"))
    try:
        check_address(message.transport, message.address)
        _senders[message.transport](message)
    except ValidationError as error:
        raise DeliveryError(error.messages[0]) from None


def check_web_address(address: str) -> None:
    if not address.startswith(("http://", "https://")):
        raise ValidationError("The address must begin with https:// or http://.")
    check_url(address)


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
        body = message.secret_body or message.body
        EmailMessage(message.subject, body, to=[message.address], headers=headers, connection=backend).send()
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
    if is_unreadable(message.channel.secret):
        raise DeliveryError(UNREADABLE.format("signing secret"))
    sent = str(int(time.time()))
    key = base64.b64decode(message.channel.secret.removeprefix("whsec_"))
    signature = base64.b64encode(hmac.digest(key, f"{message.uuid}.{sent}.{message.body}".encode(), "sha256")).decode()
    signed = {"webhook-id": str(message.uuid), "webhook-timestamp": sent, "webhook-signature": f"v1,{signature}"}
    _http(message, {"Content-Type": "application/json", **signed})


def _http(message: Message, headers: dict[str, str] | None = None) -> None:
    with posted(message, headers) as response:
        if not 200 <= response.status_code < 300:
            raise DeliveryError(f"The receiver answered {response.status_code}.")


@contextmanager
def posted(message: Message, headers: dict[str, str] | None = None) -> Iterator[requests.Response]:
    """The answer to an HTTP POST of the message, with its body not yet read."""
    try:
        with requests.post(
            message.address,
            data=message.body.encode(),
            headers=headers or message.headers,
            timeout=(CONNECT_SECONDS, ANSWER_SECONDS),
            allow_redirects=False,
            stream=True,
        ) as response:
            yield response
    except requests.RequestException as error:
        raise DeliveryError(f"The receiver could not be reached ({type(error).__name__}).") from None


def _apprise(message: Message) -> None:
    if not services.notify(message.address, message.subject, message.body, ANSWER_SECONDS):
        raise DeliveryError("The service could not be reached, or refused the message.")


register(Transport.EMAIL, check=validate_email, send=_email)
register(Transport.WEBHOOK, check=check_web_address, send=_webhook)
register(Transport.APPRISE, check=services.check, send=_apprise)
register(Transport.HTTP, check=check_web_address, send=_http)
