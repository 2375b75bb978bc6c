"""Applies a message, or keeps it waiting. Call all of it in a transaction that holds the feed's lock."""

import logging
from collections.abc import Collection
from datetime import timedelta

from django.core.exceptions import ValidationError
from django.db import DatabaseError, InterfaceError, OperationalError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.audit import trail
from accounts.models import Entry
from monitoring import claims
from monitoring.hl7.admissions import doubts, moves, records
from monitoring.hl7.admissions.steps import Step
from monitoring.hl7.models import Feed, Mention, Received, digest_of
from monitoring.hl7.reasons import Reason, WaitError
from monitoring.hl7.wire.adt import Action, Event
from patients.models import Bed

logger = logging.getLogger(__name__)

# A change of stay, bed or mapping brings the try forward.
TRY_AGAIN_AFTER = timedelta(seconds=60)
_PLACING = (Action.ADMIT, Action.REGISTER, Action.TRANSFER)
_CANCELS = {Action.CANCEL_TRANSFER: Action.TRANSFER, Action.CANCEL_DISCHARGE: Action.DISCHARGE}


def steps_of(message: Received, event: Event, feed: Feed) -> list[Step]:
    return [Step.of(event, subject, feed, message.time) for subject in event.subjects]


def attempt(message: Received, event: Event, feed: Feed) -> None:
    """Apply all of the message or none of it, and save it with its outcome."""
    steps = steps_of(message, event, feed)
    earlier = earlier_than(message, steps)
    try:
        with transaction.atomic():
            passed_over = _behind(steps, earlier) if earlier else _apply(steps, feed)
    except WaitError as error:
        wait = error
    except ValidationError as error:
        wait = WaitError(Reason.NOT_ALLOWED, " ".join(error.messages))
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:
        # One message must not stop the feed.
        log_fault(error)
        wait = WaitError(Reason.FAULT)
    else:
        _finish(message, steps, passed_over)
        return _query_bed(message, steps[0]) if not earlier else None
    # Read again, as what the attempt made has been rolled back.
    return _keep(message, steps_of(message, event, feed), wait, earlier)


def log_fault(error: Exception) -> None:
    # The database's own words may quote a patient.
    trace = None if isinstance(error, DatabaseError) else error
    logger.error("An HL7 message could not be applied: %s", type(error).__name__, exc_info=trace)


def close(message: Received, outcome: str, reason: str = "") -> None:
    """Forget what it said, and let those behind it go on."""
    if message.pk:
        wake(numbers=list(message.mentions.values_list("number", flat=True)))
        message.mentions.all().delete()
    message.outcome, message.reason, message.detail = outcome, reason, ""
    message.content = message.due = None
    message.save()


def wake(*, numbers: Collection[str] = (), beds: Collection[int] = ()) -> None:
    """Have those about these patients or beds tried again. This needs no lock."""
    about = Mention.objects.filter(Q(number__in=numbers) | Q(bed__in=beds)).values("message")
    wake_all(Received.waiting().filter(pk__in=about))


def wake_all(messages: QuerySet[Received] | None = None) -> None:
    now = timezone.now()
    claims.take((Received.waiting() if messages is None else messages).filter(due__gt=now), due=now)


def earlier_than(message: Received, steps: list[Step]) -> list[Received]:
    """The waiting messages that this one may not overtake. An update that waits only for its bed holds up none."""
    same = _about_same_patients(steps).exclude(reason=Reason.OTHER_BED)
    if steps[0].action is Action.CANCEL_ADMISSION:
        # It is what a merge of two patients in beds waits for.
        same = same.exclude(reason=Reason.NOT_ALLOWED, mentions__moves=False)
    return list(same.filter(pk__lt=message.pk) if message.pk else same)


def _about_same_patients(steps: list[Step]) -> QuerySet[Received]:
    """The waiting ones, under any of the patients' numbers."""
    numbers = {number.upper() for step in steps for number in (step.subject.number, step.subject.former_number)}
    for patient in filter(None, map(records.find, numbers - {""})):
        numbers |= records.numbers_of(patient)
    return Received.waiting().filter(pk__in=Mention.objects.filter(number__in=numbers).values("message"))


def _query_bed(message: Received, step: Step) -> None:
    """An update's details are taken, but its bed is a question for the ward, until a later message answers it."""
    if step.event.code != "A08" or not step.spot.bed:
        return
    asks = doubts.names_another_bed(step)
    if message.reason != Reason.OUTDATED and (asks or (step.stay and step.spot.bed == step.stay.bed)):
        for older in _about_same_patients([step]).filter(reason=Reason.OTHER_BED, pk__lt=message.pk):
            close(older, Received.Outcome.PASSED_OVER, Reason.OUTDATED)
    if asks:
        _keep(message, [step], WaitError(Reason.OTHER_BED), [])


def _behind(steps: list[Step], earlier: list[Received]) -> Reason:
    """Only the cancellation of an event that is itself still waiting need not wait."""
    step, events = steps[0], [message.event for message in earlier]
    if step.why_not_ours() == Reason.NOT_STAYING and len(steps) == 1:
        return Reason.NOT_STAYING
    back = not step.subject.location.unit or step.target.bed == (step.stay.bed if step.stay else None)
    if back and _CANCELS.get(step.action) is events[-1].action and earlier[-1].reason != Reason.OUT_OF_ORDER:
        close(earlier[-1], Received.Outcome.PASSED_OVER, Reason.WITHDRAWN)
        return Reason.WITHDRAWN
    withdrawn = step.action is Action.CANCEL_ADMISSION and not step.stay and events[0].action is Action.ADMIT
    if not (withdrawn and all(_is_of_visit(event, step) for event in events)):
        raise WaitError(Reason.BEHIND)
    for message in earlier:
        close(message, Received.Outcome.PASSED_OVER, Reason.WITHDRAWN)
    return Reason.WITHDRAWN


def _is_of_visit(event: Event, step: Step) -> bool:
    return event.action in (*_PLACING, Action.UPDATE) and event.subjects[0].visit in ("", step.subject.visit)


def _apply(steps: list[Step], feed: Feed) -> Reason | None:
    """Returns why not, if nothing changed."""
    reasons = {index: step.why_not_ours() for index, step in enumerate(steps)}
    ours = {index: step for index, step in enumerate(steps) if not reasons[index]}
    beds = [bed for step in ours.values() for bed in (step.target.bed, step.stay and step.stay.bed) if bed]
    Bed.lock(*beds)
    index = 0
    try:
        for index in ours:
            if ours[index].action.moves:
                moves.check(ours[index])
        if len(ours) == 2 and steps[0].action is Action.SWAP and moves.are_crossed(*steps):
            moves.swap(*steps)
            return None
        if len(ours) == 2 and steps[0].action is Action.SWAP and doubts.swaps_nobody(*steps):
            raise WaitError(Reason.SWAPS_NOBODY)
        if len(steps) == 1 and ours and _swap_with_waiting(steps[0], feed):
            return None
        # In a swap, the one who frees a bed goes first.
        for index in sorted(ours, key=lambda index: bool(ours[index].occupant)):
            reasons[index] = _make(ours[index])
    except WaitError as wait:
        wait.subject = index
        raise
    return reasons[0] if all(reasons.values()) else None


def _make(step: Step) -> Reason | None:
    if step.action.moves:
        return moves.make(step)
    if step.action is not Action.UPDATE:
        return records.join(step.subject, step.event, step.recorded)
    if not step.patient:
        return Reason.UNKNOWN_PATIENT
    records.check_identity(step.subject, step.event)
    return records.describe(step.patient, step.subject, step.recorded)


def _swap_with_waiting(step: Step, feed: Feed) -> bool:
    """Many systems send a swap as two transfers, each of which would wait for the other."""
    if not (step.stay and (occupant := step.occupant)):
        return False
    waiting = Received.waiting().filter(mentions__number__in=records.numbers_of(occupant.patient)).first()
    if not (waiting and waiting.reason == Reason.OCCUPIED):
        return False
    other, *more = steps_of(waiting, waiting.event, feed)
    if more or not moves.are_crossed(step, other) or other.is_out_of_order():
        return False
    moves.swap(step, other)
    _finish(waiting, [other], None)
    return True


def _finish(message: Received, steps: list[Step], passed_over: Reason | None) -> None:
    if passed_over:
        if passed_over != Reason.NOT_STAYING and (time := steps[0].departure):
            message.departed, message.departed_at = digest_of(steps[0].subject.number.upper()), time
        return close(message, Received.Outcome.PASSED_OVER, passed_over)
    numbers = [number for step in steps for number in (step.subject.number, step.subject.former_number) if number]
    patients = list(dict.fromkeys(filter(None, map(records.numbered, numbers))))
    message.patient, message.ward = patients[0] if patients else None, steps[0].ward
    close(message, Received.Outcome.APPLIED)
    wake(numbers=[number.upper() for number in numbers])
    actor = trail.Actor(None, Entry.Channel.SYSTEM, "hl7", address=message.address)
    for patient in patients:
        detail = f"HL7 {message.code} from {message.sender}, control id {message.control_id}"
        actor.record(Entry.Action.CHANGED, patient.uuid, detail=detail)
    return None


def _keep(message: Received, steps: list[Step], wait: WaitError, earlier: list[Received]) -> None:
    step = steps[wait.subject]
    message.outcome, message.reason, message.detail = Received.Outcome.WAITING, wait.reason, wait.detail
    message.content, message.subject, message.patient = step.event.stored(), wait.subject, step.patient
    message.location = step.subject.location
    message.ward = step.ward or next((each.ward for each in earlier), None)
    message.due = timezone.now() + TRY_AGAIN_AFTER
    message.save()
    message.mentions.all().delete()
    queried = wait.reason == Reason.OTHER_BED
    Mention.objects.bulk_create(
        Mention(message=message, number=number.upper(), ward=ward, bed=bed, moves=each.action.moves or queried)
        for each in steps
        for ward, bed in [each.spot if queried else each.target]
        for number in filter(None, [each.subject.number, each.subject.former_number])
    )
