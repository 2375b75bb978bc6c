from django.db import models
from django.utils import timezone

from accounts.models.user import User


class KnownBrowser(models.Model):
    """A browser in which a user has signed in. See `accounts.lockout`."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    # A hash of its cookie.
    browser = models.CharField(max_length=64)
    signed_in = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["browser", "user"], name="browser_known_once")]

    def __str__(self) -> str:
        return f"A browser of {self.user}"


class Guess(models.Model):
    """A password that was wrong, or is being checked."""

    class Source(models.TextChoices):
        OWN = "own", "A browser in which they have signed in"
        COLLEAGUES = "colleagues", "A browser in which only others have signed in"
        UNKNOWN = "unknown", "Any other browser"

    # A keyed hash of the username, which is often a password typed in the wrong box.
    name = models.CharField(max_length=64, db_index=True)
    source = models.CharField(max_length=10, choices=Source)
    browser = models.CharField(max_length=64)
    address = models.CharField(max_length=45)
    time = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"Wrong password at {self.time}"
