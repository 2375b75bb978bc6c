"""Empties the outbox. Any number of senders may run at once, and any of them may die at any point.

Each try has a thread, and the sender never waits for one before it starts another. Messages are queued in lanes, one
for each address and rank, with first tries apart from retries. A lane sends one at a time, in order, while its receiver
answers quickly, and several at once when it does not.
"""

import logging
import math
import threading
import time
from collections import defaultdict
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import BooleanField, ExpressionWrapper, F, Q, QuerySet, Window
from django.db.models.functions import RowNumber
from django.utils import timezone

from monitoring import claims
from monitoring.outbox import holding, posting
from monitoring.outbox.models import Attempt, Message, MessageQuerySet
from monitoring.outbox.transports import DeliveryError, RefusedError, deliver
from monitoring.queries import compiled_once
from monitoring.scheduler import for_each

logger = logging.getLogger(__name__)

# Renewed while a try lasts. A message whose sender died is tried again after this.
CLAIM = timedelta(seconds=30)
KEEP = timedelta(days=90)
# A lane whose try has lasted this long stops waiting for it.
SLOW_SECONDS = 1.0
# A try that fails after this long may have arrived all the same, so it is repeated less and less often.
UNANSWERED_SECONDS = 30.0
# Time-outs count only silence, and a receiver could answer a byte at a time for ever.
ABANDON_SECONDS = 900.0
# By whether the messages are urgent.
_LANE_WIDTH = {True: 20, False: 4}
_LONGEST_WAIT_SECONDS = {True: 30, False: 600}
_LONGEST_WAIT_UNANSWERED_SECONDS = 600
_LOOK_AHEAD = 100
_POLL_SECONDS = 0.5
_ATTEMPTS_KEPT = 20

# The destination, the rank, and whether it is for retries.
_Lane = tuple[str, int, bool]


class _Try(threading.Thread):
    """Hands one message over. It leaves the database to the sender, so that a slow receiver holds no connection."""

    def __init__(self, message: Message, ended: threading.Event) -> None:
        super().__init__(daemon=True)
        self.message, self._ended = message, ended
        self.began, self._clock = timezone.now(), time.monotonic()
        # Empty once the receiver has taken it.
        self.error = "The receiver never finished its answer."
        self.finished = self.refused = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._clock

    def run(self) -> None:
        try:
            deliver(self.message)
            self.error = ""
        except DeliveryError as error:
            self.error, self.refused = str(error), isinstance(error, RefusedError)
        except Exception as error:
            logger.error("Message %s could not be sent: %s", self.message.uuid, type(error).__name__)
            self.error = f"Sending failed ({type(error).__name__})."
        self.finished = True
        self._ended.set()


class Sender(threading.local):
    """Keeps its tries from one turn to the next. Each thread that uses it has tries of its own."""

    def __init__(self, *, urgent: bool) -> None:
        self._urgent = urgent
        self._tries: dict[_Try, _Lane] = {}
        self._ended = threading.Event()

    def take_turn(self, seconds: float) -> None:
        """Returns when the time is up, or nothing is due or on its way."""
        turn_ends = time.monotonic() + seconds
        while self._tries or _first_due(self._urgent, timezone.now()):
            self._ended.clear()
            for_each([each for each in self._tries if each.finished or each.seconds > ABANDON_SECONDS], self._finish)
            self._renew_claims()
            claimed = self._start_due()
            if not (claimed or self._tries) or time.monotonic() >= turn_ends:
                return
            if self._tries:
                self._ended.wait(_POLL_SECONDS)

    def _finish(self, ended: _Try) -> None:
        # In this order: if the database is away, the result is kept for the next turn, and not sent again.
        _record(ended)
        del self._tries[ended]
        if not ended.error:
            _cancel_repeats(ended)

    def _renew_claims(self) -> None:
        now, ours = timezone.now(), waiting(urgent=self._urgent).filter(pk__in=self._in_hand())
        claims.take(ours.filter(due__lt=now + CLAIM * 2 / 3), due=now + CLAIM)

    def _in_hand(self) -> list[int]:
        return [each.message.pk for each in self._tries]

    def _start_due(self) -> bool:
        chosen = self._choose()
        if not chosen or holding.held():
            return False
        rows = waiting(urgent=self._urgent).filter(pk__in=chosen).order_by("-rank", "pk")
        claimed = claims.take_due(rows, CLAIM, tries=F("tries") + 1)
        for_each(claimed, lambda pk: self._start(pk, chosen[pk]))
        return bool(claimed)

    def _choose(self) -> dict[int, _Lane]:
        """The due messages that their lanes have room for, by primary key."""
        busy: dict[_Lane, int] = defaultdict(int)
        for lane in self._tries.values():
            busy[lane] += 1
        slow = {lane for each, lane in self._tries.items() if each.seconds >= SLOW_SECONDS}
        under_way = {_exclusive_key(each.message, lane) for each, lane in self._tries.items()}
        chosen = {}
        for message in _heads_of_lanes(waiting(urgent=self._urgent).exclude(pk__in=self._in_hand())):
            lane = (message.destination, message.rank, message.tries > 0)
            key = _exclusive_key(message, lane)
            if busy[lane] < (_LANE_WIDTH[self._urgent] if lane in slow else 1) and key not in under_way:
                chosen[message.pk] = lane
                busy[lane] += 1
                under_way.add(key)
        return chosen

    def _start(self, pk: int, lane: _Lane) -> None:
        row = waiting(urgent=self._urgent).filter(pk=pk).select_related("channel")
        if message := row.first():
            # If this fails it is logged, and the message goes as it was written: that is better than none.
            posting.about_to_send.send_robust(Message, message=message)
        if message := row.first():
            started = _Try(message, self._ended)
            started.start()
            self._tries[started] = lane


def waiting(*, urgent: bool) -> QuerySet[Message]:
    return Message.objects.filter(status=Message.Status.WAITING, urgent=urgent)


@compiled_once
def _first_due(urgent: bool, now: datetime) -> QuerySet[Message, int]:
    """Most turns find nothing, and this is the cheap way to learn it."""
    return waiting(urgent=urgent).filter(due__lte=now).order_by().values_list("pk", flat=True)[:1]


def untried() -> QuerySet[Message]:
    """Urgent messages that the senders are slow to try. One that a receiver refuses is no fault of theirs."""
    if holding.held():
        return Message.objects.none()
    return waiting(urgent=True).filter(tries=0, created__lt=timezone.now() - CLAIM)


def send_due(*, urgent: bool) -> None:
    """Send what is due, and wait for every answer."""
    Sender(urgent=urgent).take_turn(math.inf)


def try_now(messages: MessageQuerySet) -> int:
    """One that was given up gets one more try."""
    return messages.unsent().update(status=Message.Status.WAITING, due=timezone.now())


def forget_old() -> None:
    Message.objects.filter(created__lt=timezone.now() - KEEP).delete()


def _heads_of_lanes(messages: QuerySet[Message]) -> QuerySet[Message]:
    retry = ExpressionWrapper(Q(tries__gt=0), BooleanField())
    place = Window(RowNumber(), partition_by=[F("destination"), F("rank"), retry], order_by=["due", "pk"])
    due = messages.filter(due__lte=timezone.now()).defer("address", "subject", "body", "secret_body", "headers")
    return due.annotate(place=place).filter(place__lte=_LOOK_AHEAD).order_by("due", "pk")


def _exclusive_key(message: Message, lane: _Lane) -> object:
    """Messages with the same key are never on their way together."""
    if message.urgent:
        # They say the same, so the first to arrive makes the others needless.
        return (lane, message.topic or message.pk, message.label, message.channel_id)
    # Two bundles at once could each create the patient.
    return (message.destination, message.patient_id or -message.pk)


@transaction.atomic
def _record(ended: _Try) -> None:
    message, error, now = ended.message, ended.error, timezone.now()
    row = Message.objects.filter(uuid=message.uuid)
    if error:
        given_up = ended.refused or now - message.created > Message.TRY_FOR
        status = Message.Status.FAILED if given_up else Message.Status.WAITING
        found = row.filter(status=Message.Status.WAITING).update(status=status, due=now + _wait(ended), error=error)
    else:
        wiped = {} if message.urgent else {"body": "", "secret_body": "", "headers": {}}
        found = row.update(status=Message.Status.SENT, sent=now, error="", **wiped)
    if found:
        Attempt.objects.create(message=message, error=error)
        message.attempts.filter(pk__in=list(message.attempts.values_list("pk", flat=True)[_ATTEMPTS_KEPT:])).delete()


def _wait(failed: _Try) -> timedelta:
    base, longest = 2, _LONGEST_WAIT_SECONDS[failed.message.urgent]
    if failed.seconds >= UNANSWERED_SECONDS:
        base, longest = 8, _LONGEST_WAIT_UNANSWERED_SECONDS
    return timedelta(seconds=min(base**failed.message.tries, longest))


def _cancel_repeats(sent: _Try) -> None:
    """Reminders pile up while a receiver is down. When it is back, one of them is enough."""
    message = sent.message
    if message.urgent and message.topic:
        same = {name: getattr(message, name) for name in ("topic", "destination", "label", "channel_id")}
        repeats = waiting(urgent=True).filter(created__lte=sent.began, rank__lte=message.rank, **same)
        claims.take(repeats, status=Message.Status.CANCELLED, error="Another message said the same.")
