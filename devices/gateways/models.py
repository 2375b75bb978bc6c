"""How devices without our packets reach Bedsite, the values that wearables send, and one-time enrolment codes."""

import ipaddress
import re
import secrets as randomness
from collections import Counter
from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models, transaction
from django.utils import timezone

from accounts import secrets
from analytics.terms import Sensor
from devices.models import Device
from devices.packets import MAX_CHANNELS
from patients.models import Stay

# Without the letters and digits that are mistaken for each other. Twelve of them make 59 bits.
_CODE_ALPHABET = "23456789ABCDEFGHJKMNPQRSTVWXYZ"


class Route(models.Model):
    """What the gateway takes to be a device's data. The broker, or the network, must vouch for the sender."""

    class Protocol(models.TextChoices):
        PACKETS = "packets", "Bedsite packets over MQTT"
        BEDDOT = "beddot", "BedDot over MQTT"
        ESPHOME = "esphome", "ESPHome load cells over MQTT"
        SENML = "senml", "SenML over MQTT"
        SHAKE = "shake", "Raspberry Shake over UDP"

    device = models.OneToOneField(Device, models.CASCADE, related_name="route")
    protocol = models.CharField(max_length=10, choices=Protocol)
    source = models.TextField("topics or address", max_length=4000)
    rate_hz = models.FloatField(
        "values a second", null=True, blank=True, validators=[MinValueValidator(0.5), MaxValueValidator(100)]
    )

    def __str__(self) -> str:
        return self.get_protocol_display()

    @property
    def addresses(self) -> list[str]:
        """MQTT topics, or a Shake's IP address."""
        return [line.strip() for line in self.source.splitlines() if line.strip()]

    def clean(self) -> None:
        if not self.protocol or not self.addresses:
            return
        self._check_kind()
        most = MAX_CHANNELS if self.protocol == self.Protocol.ESPHOME else 1
        if len(self.addresses) > most or len(set(self.addresses)) < len(self.addresses):
            raise ValidationError({"source": f"Give one line, or for ESPHome up to {MAX_CHANNELS} different ones."})
        if self.protocol == self.Protocol.SHAKE:
            try:
                self.source = str(ipaddress.ip_address(self.addresses[0]))
            except ValueError:
                raise ValidationError({"source": "Give the Shake's IP address, such as 10.0.4.21."}) from None
        elif any(re.search(r"[+#]|^\$", topic) or not topic.isprintable() for topic in self.addresses):
            raise ValidationError({"source": "Give exact topics, without + or #, and not starting with $."})
        if self.protocol == self.Protocol.ESPHOME and not self.rate_hz:
            raise ValidationError({"rate_hz": "ESPHome does not send its rate, so give it here."})
        for other in Route.objects.filter(device__retired=None).exclude(device=self.device).select_related("device"):
            if taken := set(other.addresses) & set(self.addresses):
                raise ValidationError({"source": f"{other.device} already uses {min(taken)}."})

    def _check_kind(self) -> None:
        samplers = set(Sensor) - {Sensor.MAT}
        kinds: dict[str, set[Sensor] | set[str]] = {
            self.Protocol.PACKETS: set(Sensor),
            self.Protocol.SENML: {Device.WEARABLE},
            self.Protocol.SHAKE: {Sensor.GEOPHONE, Sensor.ACCELEROMETER},
        }
        if self.device.kind not in kinds.get(self.protocol, samplers):
            raise ValidationError(
                {"protocol": f"This does not suit the kind of device: {self.device.get_kind_display()}."}
            )


class Value(models.Model):
    """One finished measurement from a wearable. It has a stay if the device's bed had a patient at that time."""

    class Kind(models.TextChoices):
        HR = "hr", "Heart rate"
        RR = "rr", "Breathing rate"
        SPO2 = "spo2", "Oxygen saturation"
        TEMPERATURE = "temperature", "Temperature"

    device = models.ForeignKey(Device, models.PROTECT, related_name="values", db_index=False)
    stay = models.ForeignKey(Stay, models.CASCADE, null=True, related_name="values", db_index=False)
    kind = models.CharField(max_length=12, choices=Kind)
    time = models.DateTimeField()
    # Per minute, per cent or degrees Celsius.
    value = models.FloatField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["device", "time", "kind"], name="value_once")]
        indexes = [models.Index(fields=["stay", "time"], name="values_by_stay")]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} at {self.time}"


class PassedOver(models.Model):
    """A wearable's records of one name that were not stored for one reason. Admins see it, so it holds no value."""

    KEPT = 20

    device = models.ForeignKey(Device, models.CASCADE, related_name="passed_over")
    name = models.TextField()
    reason = models.TextField()
    count = models.BigIntegerField(default=0)
    last = models.DateTimeField()

    class Meta:
        ordering = ["-last", "name"]

    def __str__(self) -> str:
        return f"{self.name}: {self.reason}"

    @classmethod
    def note(cls, device: Device, records: list[tuple[str, str]], now: datetime) -> None:
        """Count these names and reasons, and keep the newest few. Call it with the device's row locked."""

        def key(name: str, reason: str) -> tuple[str, str]:
            return name, re.sub(r"\d+", "", reason)  # A clock's error differs from one record to the next.

        if not records:
            return
        rows = {key(row.name, row.reason): row for row in device.passed_over.all()}
        changed = {}
        for (name, reason), count in Counter(records).items():
            row = changed[key(name, reason)] = rows.setdefault(key(name, reason), cls(device=device, name=name))
            row.reason, row.count, row.last = reason, row.count + count, now
        kept = [*changed.values(), *(row for known, row in rows.items() if known not in changed)][: cls.KEPT]
        if len(rows) > cls.KEPT:
            device.passed_over.exclude(pk__in=[row.pk for row in kept if row.pk]).delete()
        written = kept[: len(changed)]
        PassedOver.objects.bulk_update([row for row in written if row.pk], ["reason", "count", "last"])
        PassedOver.objects.bulk_create([row for row in written if not row.pk])


class Enrolment(models.Model):
    """A code that can be exchanged, once, for a device's token. A new code replaces an unused one."""

    LIFETIME = timedelta(hours=1)

    device = models.OneToOneField(Device, models.CASCADE, related_name="enrolment")
    digest = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()

    def __str__(self) -> str:
        return f"Enrolment until {self.expires}"

    @classmethod
    def issue(cls, device: Device, lifetime: timedelta = LIFETIME) -> str:
        """The device's present token works on until the code is used."""
        if device.retired:
            raise ValidationError(f"{device} is retired.")
        code = "-".join("".join(randomness.choice(_CODE_ALPHABET) for _ in range(4)) for _ in range(3))
        fields = {"digest": _digest(code), "expires": timezone.now() + lifetime}
        cls.objects.update_or_create(device=device, defaults=fields)
        return code

    @classmethod
    @transaction.atomic
    def redeem(cls, code: str) -> tuple[Device, str] | None:
        valid = cls.objects.filter(digest=_digest(code), expires__gt=timezone.now(), device__retired=None)
        if not (enrolment := valid.select_for_update().first()):
            return None
        enrolment.delete()
        return enrolment.device, enrolment.device.issue_token()


def _digest(code: str) -> str:
    return secrets.digest(re.sub(r"[^0-9A-Z]", "", code.upper()))
