from datetime import datetime, timedelta
from typing import Self

from django.db import models
from django.utils import timezone

from accounts.models import User, UUIDModel
from patients.models import Ward


class _Accesses(models.QuerySet):
    def current(self, now: datetime | None = None) -> Self:
        return self.filter(end__gt=now or timezone.now())


class EmergencyAccess(UUIDModel):
    """A clinician's short access to a ward that is not theirs. All they do there is flagged in the audit trail."""

    LASTS = timedelta(hours=1)

    user = models.ForeignKey(User, models.CASCADE, related_name="emergency_accesses")
    ward = models.ForeignKey(Ward, models.CASCADE, related_name="emergency_accesses")
    reason = models.CharField(max_length=300)
    start = models.DateTimeField()
    end = models.DateTimeField()

    objects = _Accesses.as_manager()

    class Meta:
        ordering = ["-start"]
        constraints = [models.CheckConstraint(condition=~models.Q(reason=""), name="emergency_access_has_reason")]

    def __str__(self) -> str:
        return f"Emergency access to {self.ward}"

    @classmethod
    def take(cls, user: User, ward: Ward, reason: str) -> "EmergencyAccess":
        now = timezone.now()
        cls.objects.current().filter(user=user, ward=ward).update(end=now)
        return cls.objects.create(user=user, ward=ward, reason=reason, start=now, end=now + cls.LASTS)

    def give_up(self) -> None:
        self.end = min(self.end, timezone.now())
        self.save(update_fields=["end"])
