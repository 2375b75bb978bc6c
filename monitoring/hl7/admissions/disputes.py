"""The beds about which a waiting message disagrees with Bedsite."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Q

from monitoring.hl7.admissions import records
from monitoring.hl7.models import Mention, Received
from monitoring.hl7.reasons import Reason
from monitoring.hl7.wire.adt import EVENTS, Action
from monitoring.push.updates import ward_changed
from patients.models import Bed, Stay

_JOINING = [code for code, (action, _) in EVENTS.items() if action in (Action.MERGE, Action.RENUMBER)]


@dataclass(frozen=True)
class Dispute:
    message_id: int
    ward_id: int
    since: datetime
    # The stay that may bear the wrong name. None for a patient whom nobody watches: their bed is free, or not known.
    stay: Stay | None
    bed: Bed | None
    text: str


def disputes() -> list[Dispute]:
    """The oldest first."""
    mentions = Mention.objects.filter(moves=True).order_by("message", "pk")
    rows = list(mentions.values_list("message", "message__time", "number", "ward", "bed"))
    in_pairs = list(Received.waiting().filter(Q(code__in=_JOINING) | Q(reason=Reason.SWAPS_NOBODY)))
    if not (rows or in_pairs):
        return []
    stays = list(Stay.objects.current().select_related("patient", "bed__ward").prefetch_related("patient__merged"))
    by_bed = {stay.bed_id: stay for stay in stays}
    by_number = {number: stay for stay in stays for number in records.numbers_of(stay.patient)}
    beds = Bed.objects.in_bulk({bed for *_, bed in rows if bed})
    found = []
    for message, since, number, ward, bed in rows:
        own, occupant = by_number.get(number), by_bed.get(bed)
        if own and own == occupant:
            continue
        if occupant:
            found.append(Dispute(message, ward, since, occupant, occupant.bed, "another patient is in this bed"))
        elif ward:
            found.append(Dispute(message, ward, since, None, beds.get(bed), "a patient has come"))
        if own:
            found.append(Dispute(message, own.bed.ward_id, since, own, own.bed, "this patient has left this bed"))
    found += [dispute for each in in_pairs for dispute in _of_two_beds(each, by_number)]
    return sorted(found, key=lambda dispute: dispute.message_id)


def _of_two_beds(message: Received, by_number: dict[str, Stay]) -> list[Dispute]:
    """One person is not in two beds, and after a swap two people are not where they were."""
    subjects = message.event.subjects
    if message.reason == Reason.SWAPS_NOBODY:
        pairs, text = [[each.number for each in subjects]], "this patient has swapped beds"
    else:
        pairs, text = [[each.number, each.former_number] for each in subjects], "this patient is in another bed too"
    in_beds = [{by_number[number.upper()] for number in pair if number.upper() in by_number} for pair in pairs]
    stays = [stay for both in in_beds if len(both) == 2 for stay in both]
    return [Dispute(message.pk, stay.bed.ward_id, message.time, stay, stay.bed, text) for stay in stays]


def mark_stays() -> None:
    """Keep `Stay.disputed_since` true. Call it with the feed's lock, whenever the queue has changed."""
    wanted = {each.stay.pk: each.since for each in reversed(disputes()) if each.stay}
    marked = dict(Stay.objects.current().exclude(disputed_since=None).values_list("pk", "disputed_since"))
    for pk in sorted(wanted.keys() | marked.keys()):
        if wanted.get(pk) != marked.get(pk):
            stay = Stay.objects.filter(pk=pk)
            stay.filter(end=None).update(disputed_since=wanted.get(pk))
            ward_changed(stay.values_list("bed__ward", flat=True).get())
