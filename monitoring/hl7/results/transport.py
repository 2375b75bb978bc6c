"""Hands one message to an MLLP receiver. No error repeats the receiver's words, which may be clinical."""

import socket
import ssl
import time
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError

from accounts.outgoing import check_url
from monitoring.hl7.wire import mllp, parsing
from monitoring.outbox import transports
from monitoring.outbox.models import Message
from monitoring.outbox.transports import DeliveryError, RefusedError


def check(address: str) -> None:
    try:
        parts = urlsplit(address)
        whole = parts.scheme in ("mllp", "mllps") and parts.port and "@" not in parts.netloc
    except ValueError:
        whole = False
    if not whole or parts.path.strip("/") or parts.query or parts.fragment:
        raise ValidationError("Give the address as mllps://HOST:PORT, or as mllp://HOST:PORT without TLS.")
    check_url(address)


def send(message: Message) -> None:
    body = message.body.encode()
    try:
        with _connect(message.address) as peer:
            peer.sendall(mllp.framed(body))
            answer = parsing.parse(_read_frame(peer)).first("MSA")
    except ssl.SSLError as error:
        raise DeliveryError(f"TLS with the receiver failed ({error.reason or type(error).__name__}).") from None
    except OSError as error:
        raise DeliveryError(f"The receiver could not be reached, or did not answer ({type(error).__name__}).") from None
    except parsing.RefusalError:
        answer = None
    if not answer or answer.get(1) not in ("AA", "AE", "AR", "CA", "CE", "CR"):
        raise DeliveryError("The receiver's answer is not an acknowledgement.")
    if answer.get(2) != parsing.parse(body).header.get(10):
        raise DeliveryError("The receiver acknowledged another message.")
    if (code := answer.get(1)) not in ("AA", "CA"):
        # AR may only mean that the receiver is not ready, and CE that it could not store the message.
        raise (RefusedError if code in ("AE", "CR") else DeliveryError)(f"The receiver answered {code}.")


def _connect(address: str) -> socket.socket:
    parts, context = urlsplit(address), None
    if parts.scheme == "mllps":
        try:
            context = ssl.create_default_context(cafile=settings.HL7_SEND_CA or None)
            if settings.HL7_SEND_CERT:
                context.load_cert_chain(settings.HL7_SEND_CERT, settings.HL7_SEND_KEY or None, password="")
        except OSError:
            raise DeliveryError("A file named by BEDSITE_HL7_SEND_CA, _CERT or _KEY cannot be read.") from None
    peer = socket.create_connection((parts.hostname, parts.port or 0), transports.CONNECT_SECONDS)
    return context.wrap_socket(peer, server_hostname=parts.hostname) if context else peer


def _read_frame(peer: socket.socket) -> bytes:
    framer, deadline = mllp.Framer(), time.monotonic() + transports.ANSWER_SECONDS
    while (seconds := deadline - time.monotonic()) > 0:
        peer.settimeout(seconds)
        if not (data := peer.recv(65536)):
            raise ConnectionResetError
        if frames := framer.feed(data):
            return frames[0]
    raise TimeoutError
