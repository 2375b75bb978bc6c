"""A record is open to the ward that the patient is on, so admitting them is a way to read another ward's old record."""

from typing import Any

from django.dispatch import receiver

from accounts.audit import changes
from accounts.audit.trail import Actor
from accounts.models import Entry
from patients.models import Stay, stays_changed


@receiver(stays_changed)
def flag_readmission(ended: list[Stay], begun: list[Stay], **_: Any) -> None:
    transferred = {stay.patient_id for stay in ended}
    for stay in begun:
        if stay.patient_id in transferred:
            continue
        last = Stay.objects.filter(patient=stay.patient_id).exclude(pk=stay.pk).select_related("bed__ward").first()
        if last and last.bed.ward_id != stay.bed.ward_id:
            actor = changes.author() or Actor(None, Entry.Channel.SYSTEM)
            wards = {"field": "ward", "old": last.bed.ward.name, "new": stay.bed.ward.name}
            actor.record(Entry.Action.READMITTED, stay.patient.uuid, detail="Opened the old record", **wards)
