from django.db import models
from django.utils import timezone

from accounts.models import Role, User, UUIDModel
from patients.models import Ward


class Group(UUIDModel):
    """What the members of one of the provider's groups get."""

    name = models.CharField(max_length=300, unique=True, error_messages={"unique": "This group is mapped already."})
    role = models.CharField(
        max_length=10, choices=[(role.value, role.label) for role in (Role.NURSE, Role.DOCTOR)], blank=True
    )
    is_admin = models.BooleanField(default=False)
    wards = models.ManyToManyField(Ward, blank=True, related_name="+")
    # What they gain from it themselves is self-granted.
    changed_by = models.ForeignKey(User, models.SET_NULL, null=True, editable=False, related_name="+")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Identity(UUIDModel):
    """A person as the provider knows them. Only the issuer and subject identify them: a name may be given again."""

    issuer = models.CharField(max_length=500)
    subject = models.CharField(max_length=255)
    # Empty while they wait to be linked, because another account has their username or email address.
    user = models.OneToOneField(User, models.CASCADE, null=True, related_name="identity")

    # As the provider last gave them.
    username = models.CharField(max_length=150)
    first_name = models.CharField(max_length=150, blank=True)
    last_name = models.CharField(max_length=150, blank=True)
    email = models.EmailField(blank=True)
    seen = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-seen"]
        constraints = [models.UniqueConstraint(fields=["issuer", "subject"], name="one_identity_per_subject")]

    def __str__(self) -> str:
        return f"{self.first_name} {self.last_name}".strip() or self.username

    def namesakes(self) -> models.QuerySet[User]:
        """Accounts that may be this person's. Colleagues at one provider may share a ward's email address."""
        same = models.Q(username__iexact=self.username)
        if self.email:
            same |= models.Q(email__iexact=self.email) & ~models.Q(identity__issuer=self.issuer)
        return User.objects.filter(same)
