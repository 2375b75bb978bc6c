"""Knows a resend that has a new control id, as a replay from an interface engine has."""

from monitoring.hl7.admissions import queue
from monitoring.hl7.admissions.steps import Step
from monitoring.hl7.models import Feed, Received
from monitoring.hl7.reasons import Reason
from monitoring.hl7.wire.adt import Event


def is_resend(message: Received, event: Event, feed: Feed) -> bool:
    """The same segments are not proof: with no time in them, a patient's second move to a bed reads as the first."""
    alike = Received.objects.filter(body_digest=message.body_digest)
    if not (twin := alike.exclude(reason__in=[Reason.OTHER_UNIT, Reason.RESEND]).last()):
        return False
    steps = queue.steps_of(message, event, feed)
    if twin.outcome == Received.Outcome.WAITING:
        return bool(event.recorded) or queue.earlier_than(message, steps)[-1:] == [twin]
    if twin.outcome == Received.Outcome.DISMISSED:
        return bool(event.recorded)
    return any(map(_is_overtaken, steps))


def _is_overtaken(step: Step) -> bool:
    if not (step.action.moves and step.patient):
        return False
    if step.is_out_of_order():
        return True
    visit = step.visit
    # A cancelled admission or transfer may be entered again as it was, and then the patient needs the bed.
    if step.target.bed and not visit.moved:
        return False
    return bool(visit.described and step.recorded.is_before(visit.described))
