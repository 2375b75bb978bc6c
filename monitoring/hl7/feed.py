"""Takes one message from the wire to the database. The answer is given only after the commit."""

from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from accounts.audit import changes
from monitoring.hl7.admissions import disputes, places, queue, resends
from monitoring.hl7.models import Feed, Received, digest_of
from monitoring.hl7.reasons import Reason
from monitoring.hl7.wire import adt, mllp, parsing
from monitoring.hl7.wire.acks import Answer
from monitoring.hl7.wire.parsing import Parsed, RefusalError, Segment
from monitoring.scheduler import for_each

MOST_WAITING = 5000
_TRIES_AT_ONCE = 50


def receive(data: bytes, address: str = "") -> Answer:
    """An unusable database raises: the sender must then get no answer, so that it sends the message again."""
    try:
        if len(data) > mllp.MAX_BYTES:
            raise RefusalError(f"The message is over {mllp.MAX_BYTES:,} bytes.")
        parsed = parsing.parse(data)
        with changes.by_command("hl7"):
            message = _take(parsed, _receipt(parsed.header, address))
    except RefusalError as refusal:
        return _refuse(data, address, refusal)
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:
        # With no answer the sender would repeat it for ever, and send nothing else.
        queue.log_fault(error)
        return _refuse(data, address, RefusalError(Reason.FAULT.label))
    return Answer("AA", f"{message.get_outcome_display()}. {message.why}".strip())


def retry_due() -> None:
    """Try the waiting messages whose time has come, in order. One that is applied may make others due."""
    due = Received.waiting().values_list("pk", flat=True)
    tried = 0
    while tried < _TRIES_AT_ONCE and (pks := list(due.filter(due__lte=timezone.now())[:_TRIES_AT_ONCE])):
        for_each(pks, _retry)
        tried += len(pks)
    if tried:
        with transaction.atomic():
            Feed.lock()
            disputes.mark_stays()


@transaction.atomic
def _retry(pk: int) -> None:
    feed = Feed.lock()
    if message := Received.waiting().filter(pk=pk).first():
        with changes.by_command("hl7"):
            queue.attempt(message, message.event, feed)


def _refuse(data: bytes, address: str, refusal: RefusalError) -> Answer:
    message = _receipt(parsing.header_of(data), address)
    message.outcome, message.detail = Received.Outcome.REFUSED, str(refusal)
    message.save()
    return Answer.refusing(refusal)


def _receipt(header: Segment | None, address: str) -> Received:
    message = Received(address=address[:45])
    if header:
        message.sender = " at ".join(filter(None, [header.get(3), header.get(4)]))[:200]
        message.control_id, message.code = header.get(10)[:200], header.get(9, 2)[:10]
    return message


@transaction.atomic
def _take(parsed: Parsed, message: Received) -> Received:
    code = adt.event_code(parsed)
    feed = Feed.lock()
    feed.heard, feed.in_use = timezone.now(), True
    feed.save(update_fields=["heard", "in_use"])
    # Control ids are used again, after a restart or by several senders, so the content counts too.
    identity = "\r".join([message.sender, message.control_id, code, parsed.body])
    message.code, message.digest = code[:10], digest_of(identity)
    message.body_digest = digest_of("\r".join([message.sender, code, parsed.body]))
    first = Received.objects.filter(digest=message.digest).first()
    if first and first.reason != Reason.OTHER_UNIT:
        return first
    if code not in adt.EVENTS:
        queue.close(message, Received.Outcome.PASSED_OVER, Reason.OTHER_EVENT)
        return message
    event = adt.read(parsed, code, feed.number_type, feed.authority)
    if first:
        # A replay brings in the patients of a unit that has been mapped since.
        if not any(places.spot_of(each).ward for each in event.subjects):
            return first
        first.delete()
    message.location = event.subjects[0].location
    if not all(subject.number for subject in event.subjects):
        if event.action.moves and not any(
            places.spot_of(each).ward or not each.location.unit for each in event.subjects
        ):
            queue.close(message, Received.Outcome.PASSED_OVER, Reason.OTHER_UNIT)
            return message
        by = " from the assigning authority that is set" if feed.authority else ""
        raise RefusalError(f"PID-3 holds no record number of type {feed.number_type}{by}.", 101)
    if resends.is_resend(message, event, feed):
        queue.close(message, Received.Outcome.PASSED_OVER, Reason.RESEND)
        return message
    queue.attempt(message, event, feed)
    if message.outcome == Received.Outcome.WAITING and Received.waiting().count() > MOST_WAITING:
        raise RefusalError(f"It would have to wait, and {MOST_WAITING:,} messages already do.")
    if message.outcome != Received.Outcome.PASSED_OVER or message.reason in (Reason.WITHDRAWN, Reason.ALREADY_SO):
        disputes.mark_stays()
    return message
