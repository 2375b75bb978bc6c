import time
from datetime import timedelta

from django.db import models
from django.utils import timezone
from django_otp.oath import TOTP

from accounts.encryption import EncryptedTextField
from accounts.models.user import User

_MOST_DOUBLINGS = 20


class Authenticator(models.Model):
    """A user's authenticator app. django-otp's own model has no room for an encrypted key."""

    user = models.OneToOneField(User, models.CASCADE, related_name="+")
    # In hexadecimal.
    key = EncryptedTextField()
    confirmed = models.BooleanField(default=False)
    # In steps of 30 s: how far the app's clock is from ours, and the last code that was used.
    drift = models.SmallIntegerField(default=0)
    last_step = models.BigIntegerField(default=-1)
    # Wrong codes in a row, and the time of the last.
    failures = models.PositiveIntegerField(default=0)
    failed = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Authenticator app of {self.user}"

    def accepts(self, code: str) -> bool:
        """A code works once, and each wrong one doubles the wait. Call with the row locked."""
        wait = timedelta(seconds=2 ** min(self.failures - 1, _MOST_DOUBLINGS))
        # A key that cannot be decrypted is empty, and anyone can work out the codes of an empty key.
        if not self.key or (self.failed and timezone.now() < self.failed + wait):
            return False
        codes = TOTP(bytes.fromhex(self.key), drift=self.drift)
        codes.time = time.time()
        if right := code.isdecimal() and codes.verify(int(code), tolerance=1, min_t=self.last_step + 1):
            self.drift, self.last_step, self.failures, self.failed = codes.drift, codes.t(), 0, None
        else:
            self.failures, self.failed = self.failures + 1, timezone.now()
        self.save(update_fields=["drift", "last_step", "failures", "failed"])
        return right
