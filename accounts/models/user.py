from django.contrib.auth.models import AbstractUser
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils import timezone

from accounts.models.base import UUIDModel


class Role(models.TextChoices):
    NURSE = "nurse"
    DOCTOR = "doctor"
    DISPLAY = "display", "Wall display (read-only)"


class User(UUIDModel, AbstractUser):
    """Being an admin is apart from the clinical role: it grants no sight of a patient."""

    role = models.CharField("clinical role", max_length=10, choices=Role, blank=True)
    is_admin = models.BooleanField("manages accounts, wards and devices", default=False)
    totp_required = models.BooleanField("must sign in with a code from an authenticator app", default=False)
    # The provider sets their role and wards at each sign-in, and they have no password.
    uses_sso = models.BooleanField("signs in by single sign-on", default=False, db_default=False, editable=False)
    # Sessions begun before this are over, even if the account is made active again.
    sessions_ended = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["username"]
        constraints = [
            models.CheckConstraint(
                condition=~models.Q(role=Role.DISPLAY, is_admin=True),
                name="display_is_no_admin",
                violation_error_message="A wall display cannot be an admin.",
            )
        ]

    def __str__(self) -> str:
        return self.get_full_name() or self.username

    def clean(self) -> None:
        super().clean()
        if not (self.is_admin and self.is_active):
            self._keep_an_admin()

    @property
    def is_clinician(self) -> bool:
        return self.is_active and self.role in {Role.NURSE, Role.DOCTOR}

    @property
    def is_doctor(self) -> bool:
        return self.is_active and self.role == Role.DOCTOR

    @property
    def is_display(self) -> bool:
        return self.is_active and self.role == Role.DISPLAY

    @property
    def is_person(self) -> bool:
        return self.is_active and self.role != Role.DISPLAY

    @property
    def sees_wards(self) -> bool:
        return self.is_clinician or self.is_display

    @transaction.atomic
    def deactivate(self) -> None:
        """Ends the user's sessions and sockets, and revokes their tokens."""
        self._leave_an_admin()
        self.is_active = False
        self.save(update_fields=["is_active"])
        self.shut_out()

    def shut_out(self) -> None:
        self.sessions_ended = timezone.now()
        self.save(update_fields=["sessions_ended"])
        self.tokens.filter(revoked=None).update(revoked=self.sessions_ended)

    @transaction.atomic
    def switch_to_sso(self) -> None:
        if self.role == Role.DISPLAY:
            raise ValidationError("A wall display cannot use single sign-on.")
        if not self.uses_sso:
            self._leave_an_admin()
        self.uses_sso = True
        self.set_unusable_password()
        self.save(update_fields=["uses_sso", "password"])

    def switch_to_password(self) -> None:
        self.uses_sso = False
        self.save(update_fields=["uses_sso"])

    def reactivate(self) -> None:
        self.is_active = True
        self.save(update_fields=["is_active"])

    def _leave_an_admin(self) -> None:
        # Locked, so that two admins cannot remove each other at once.
        list(User.objects.filter(is_admin=True).order_by("pk").select_for_update(no_key=True))
        self._keep_an_admin()

    def _keep_an_admin(self) -> None:
        """One with a password, since the provider may be down, or take the right away from all of its own."""
        admins = dict(User.objects.filter(is_admin=True, is_active=True).values_list("pk", "uses_sso"))
        if list(admins) == [self.pk]:
            raise ValidationError("This is the only admin. Make another first.")
        if [pk for pk, uses_sso in admins.items() if not uses_sso] == [self.pk]:
            raise ValidationError("This is the only admin who can sign in without single sign-on. Make another first.")
