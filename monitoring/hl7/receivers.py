from typing import Any

from django.db.models.signals import post_delete, post_save, pre_delete
from django.dispatch import receiver

from monitoring.hl7.admissions import queue, records
from monitoring.hl7.models import Place, Received, digest_of
from patients.models import Bed, Patient, Stay, Ward, stays_changed


@receiver(stays_changed)
def try_again(ended: list[Stay], begun: list[Stay], **_: Any) -> None:
    if Received.waiting().exists():
        numbers = {number for stay in ended + begun for number in records.numbers_of(stay.patient)}
        queue.wake(numbers=numbers, beds=[stay.bed_id for stay in ended + begun])


@receiver([post_save, post_delete], sender=Place)
@receiver(post_save, sender=Bed)
@receiver(post_save, sender=Ward)
def try_all_again(raw: bool = False, **_: Any) -> None:
    if not raw:
        queue.wake_all()


@receiver(pre_delete, sender=Patient)
def erase_messages(instance: Patient, **_: Any) -> None:
    """A waiting message may have come before the record was made, or name two patients, so it is found by number."""
    number = instance.record_number.upper()
    Received.objects.filter(mentions__number=number).delete()
    Received.objects.filter(departed=digest_of(number)).delete()
