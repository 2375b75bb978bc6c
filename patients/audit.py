"""Names patients for the audit trail, whose app lies below this one and cannot import them."""

from collections.abc import Collection
from uuid import UUID

from django.db.models import QuerySet

from accounts.models import User
from patients.access import patients_of
from patients.emergency.models import EmergencyAccess
from patients.models import Patient, Ward


def identify(patients: Collection[int], user: User) -> list[tuple[UUID, dict[str, bool]]]:
    """Each patient's public id, and whether the user sees them only by emergency or by self-granted access."""
    found = dict(Patient.objects.filter(pk__in=patients).values_list("pk", "uuid"))

    def on(wards: QuerySet[Ward]) -> set[int]:
        return set(patients_of(wards).filter(pk__in=patients).values_list("pk", flat=True))

    own = on(user.wards.all()) if EmergencyAccess.objects.current().filter(user=user).exists() else set(found)
    taken = set()
    if granted := set(user.self_grants.values_list("ward", flat=True)):
        taken = set(found) if None in granted else on(Ward.objects.filter(uuid__in=granted))
    return [(uuid, {"emergency": pk not in own, "self_granted": pk in taken}) for pk, uuid in found.items()]
