"""Hands a Bundle to a FHIR server, and believes only a `transaction-response` that takes every entry."""

import json
import re
from typing import Any

import requests

from monitoring.fhir import outcomes
from monitoring.fhir.models import Push
from monitoring.outbox.models import Message, Transport
from monitoring.outbox.transports import UNREADABLE, DeliveryError, RefusedError, posted

# A server that repeats every resource of the largest Bundle answers with about 0.5 MB.
MAX_ANSWER_BYTES = 8 << 20
# These say that the Bundle is at fault. Others, such as 401 and 404, are about the address or the token.
_REFUSALS = {410, 412, 413, 422}
# A conflict is often a race with another writer, which the next try does not meet.
_TRIES_AT_CONFLICT = 3


def recover_token(message: Message, **_: Any) -> None:
    """For a Bundle that was queued while the encryption key was missing."""
    if message.transport == Transport.FHIR and message.headers.get("Authorization") == "":
        for push in Push.objects.filter(ward=message.ward_id):
            Message.objects.filter(pk=message.pk).update(headers=push.headers)


def send(message: Message) -> None:
    if message.headers.get("Authorization") == "":
        raise DeliveryError(UNREADABLE.format("Authorization header"))
    with posted(message) as response:
        status, answer = response.status_code, _resource(response)
    sent = json.loads(message.body)["entry"]
    if not 200 <= status < 300:
        raise _failure(message, f"The server answered {status}.", status, answer, sent)
    if (answer.get("resourceType"), answer.get("type")) != ("Bundle", "transaction-response"):
        if outcomes.has_error(answer):
            raise _failure(message, f"The server answered {status}, with an error.", 400, answer, sent)
        raise DeliveryError(
            f"The server answered {status}, but not with a FHIR transaction-response. It may be a sign-in page: "
            "check the URL and the Authorization header."
        )
    entries = answer["entry"] if isinstance(answer.get("entry"), list) else []
    if len(entries) != len(sent):
        raise DeliveryError(f"The server answered for {len(entries)} of the {len(sent)} entries.")
    for number, (ours, theirs) in enumerate(zip(sent, entries, strict=True), 1):
        which, result = f"{number} of {len(sent)} ({ours['resource']['resourceType']})", _part(theirs, "response")
        if not (code := re.match(r"\s*([1-5][0-9]{2})\b", str(result.get("status")))):
            raise DeliveryError(f"The server gave no status for entry {which}.")
        outcome = _part(result, "outcome") or _part(theirs, "resource")
        if not code[1].startswith("2"):
            raise _failure(
                message, f"The server answered {code[1]} to entry {which}.", int(code[1]), outcome, sent, True
            )


def _failure(
    message: Message, what: str, status: int, outcome: dict[str, Any], sent: list[Any], of_entry: bool = False
) -> DeliveryError:
    explained = outcomes.describe(outcome, sent[0]["resource"])
    if status == 409:
        refused = message.tries >= _TRIES_AT_CONFLICT
    elif of_entry:
        refused = 400 <= status < 500 and status not in {401, 408, 429}
    else:
        # A proxy also answers 400, and then with no OperationOutcome.
        refused = status in _REFUSALS or (status == 400 and bool(explained))
    return (RefusedError if refused else DeliveryError)(f"{what} {explained}".strip())


def _resource(response: requests.Response) -> dict[str, Any]:
    """Empty unless the answer is a JSON object."""
    body = bytearray()
    for piece in response.iter_content(1 << 16):
        body += piece
        if len(body) > MAX_ANSWER_BYTES:
            raise DeliveryError(f"The server answered {response.status_code}, with over {MAX_ANSWER_BYTES >> 20} MB.")
    try:
        found = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _part(holder: Any, name: str) -> dict[str, Any]:
    return holder[name] if isinstance(holder, dict) and isinstance(holder.get(name), dict) else {}
