"""What a ward or the site has chosen. With no rows, the defaults hold."""

from collections.abc import Sequence
from datetime import timedelta

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone

from accounts.models import User
from monitoring.alerts.limits import BANDS
from monitoring.outbox.models import Channel
from patients.models import Ward


class WardLimits(models.Model):
    """The limits that differ from the defaults of an age band."""

    ward = models.ForeignKey(Ward, models.CASCADE, related_name="limits")
    band = models.CharField(max_length=10, choices=[(band.name, band.label) for band in BANDS])
    values = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["ward", "band"], name="limits_once_per_band")]

    def __str__(self) -> str:
        return self.get_band_display()


class Waits(models.Model):
    """How long an unacknowledged alert waits at each step of the chain: assigned nurse, ward, doctor on call."""

    FIELDS = ["high_minutes", "medium_minutes", "low_minutes"]

    high_minutes = models.SmallIntegerField(default=2, validators=[MinValueValidator(1), MaxValueValidator(15)])
    # Empty: alerts of this priority stay on the screens.
    medium_minutes = models.SmallIntegerField(
        default=10, null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(120)]
    )
    low_minutes = models.SmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(480)]
    )

    class Meta:
        abstract = True

    def wait(self, priority: str) -> timedelta | None:
        minutes = getattr(self, f"{priority}_minutes")
        return timedelta(minutes=minutes) if minutes else None


class SitePolicy(Waits):
    """The one row of settings for every ward that has none of its own."""

    id = models.SmallIntegerField(primary_key=True, default=1, editable=False)
    # Told when the ward's step reaches nobody.
    last_resort = models.ForeignKey(Channel, models.SET_NULL, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name = "default escalation"
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_site_policy")]

    def __str__(self) -> str:
        return "Default escalation"

    @classmethod
    def get(cls) -> "SitePolicy":
        return cls.objects.select_related("last_resort").first() or cls()


class Policy(Waits):
    ward = models.OneToOneField(Ward, models.CASCADE, primary_key=True, related_name="policy")
    # If not, the row's waits are unused: `of` gives the site's.
    own_waits = models.BooleanField(default=False)
    doctor_on_call = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        return f"Escalation on {self.ward}"

    @classmethod
    def of(cls, ward: Ward) -> "Policy":
        return cls.of_each([ward])[0]

    @classmethod
    def of_each(cls, wards: Sequence[Ward]) -> list["Policy"]:
        stored = cls.objects.select_related("doctor_on_call").in_bulk([ward.pk for ward in wards])
        policies, site = [stored.get(ward.pk) or cls() for ward in wards], None
        for policy, ward in zip(policies, wards, strict=True):
            policy.ward = ward
            if not policy.own_waits:
                site = site or SitePolicy.get()
                for name in cls.FIELDS:
                    setattr(policy, name, getattr(site, name))
        return policies


class WardChange(models.Model):
    ward = models.ForeignKey(Ward, models.CASCADE, related_name="alerting_changes")
    time = models.DateTimeField(default=timezone.now)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    text = models.TextField()
    # For a change of limits: the age band, and its `WardLimits.values` until then.
    band = models.CharField(max_length=10, blank=True, db_default="")
    before = models.JSONField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.text
