"""What every page, and every socket every few seconds, asks of a user's access."""

from datetime import datetime

from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from accounts.models import User
from monitoring.queries import compiled_once
from patients.access import Visitor, wards_open_to
from patients.emergency.models import EmergencyAccess
from patients.models import Ward

_wards = compiled_once(wards_open_to)


def of_user(user: Visitor) -> list[Ward]:
    """The rows of `wards_for`."""
    return _wards(user.pk, timezone.now()) if isinstance(user, User) and user.sees_wards else []


def of_request(request: HttpRequest) -> list[Ward]:
    """Read once, for the several parts of a page that ask."""
    if "own_wards" not in vars(request):
        vars(request)["own_wards"] = of_user(request.user)
    return vars(request)["own_wards"]


@compiled_once
def emergency_accesses(user_id: int, now: datetime) -> QuerySet[EmergencyAccess]:
    return EmergencyAccess.objects.current(now).filter(user=user_id).select_related("ward")
