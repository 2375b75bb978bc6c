from django.db import models

from accounts.models.user import User


class SelfGrant(models.Model):
    """Access that an admin gave themselves, and that no other admin has confirmed."""

    user = models.ForeignKey(User, models.CASCADE, related_name="self_grants")
    # The user, or an admin who chose their password.
    by = models.ForeignKey(User, models.CASCADE, related_name="+")
    # Empty for a role or a password, which opens all of their wards.
    ward = models.UUIDField(null=True)
    role_before = models.CharField(max_length=10, blank=True)

    def __str__(self) -> str:
        return f"Access of {self.user}, granted by {self.by}"
