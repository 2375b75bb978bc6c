"""Who sees what. Pages, APIs and sockets all start from these querysets, and everything follows from `wards_for`."""

from datetime import datetime

from django.contrib.auth.models import AnonymousUser
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from accounts.models import User
from patients.emergency.models import EmergencyAccess
from patients.models import Bed, Patient, Stay, Ward

Visitor = User | AnonymousUser


def wards_for(user: Visitor) -> QuerySet[Ward]:
    """The wards that a clinician or a wall display belongs to, and any opened by emergency access."""
    if not (isinstance(user, User) and user.sees_wards):
        return Ward.objects.none()
    return wards_open_to(user.pk, timezone.now())


def wards_open_to(user_id: int, now: datetime) -> QuerySet[Ward]:
    """Only for a user who `sees_wards`."""
    own = Ward.members.through.objects.filter(user=user_id).values("ward")
    opened = EmergencyAccess.objects.current(now).filter(user=user_id).values("ward")
    return Ward.objects.filter(Q(pk__in=own) | Q(pk__in=opened))


def beds_for(user: Visitor) -> QuerySet[Bed]:
    return Bed.objects.filter(ward__in=wards_for(user))


def patients_for(user: Visitor) -> QuerySet[Patient]:
    """A patient's whole record goes with them: it is open to the ward they are on, or were last on."""
    return patients_of(wards_for(user))


def patients_of(wards: QuerySet[Ward]) -> QuerySet[Patient]:
    last_ward = Stay.objects.filter(patient=OuterRef("pk")).values("bed__ward")[:1]
    return Patient.objects.alias(last_ward=Subquery(last_ward)).filter(last_ward__in=wards)


def stays_for(user: Visitor) -> QuerySet[Stay]:
    return Stay.objects.filter(patient__in=patients_for(user))
