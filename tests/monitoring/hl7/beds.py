"""What the tests ask about the ward."""

from django.urls import reverse
from django.utils import timezone

from patients.models import Stay


def census():
    return dict(Stay.objects.current().values_list("bed__name", "patient__record_number"))


def disputed():
    return set(Stay.objects.exclude(disputed_since=None).values_list("bed__name", flat=True))


def minutes_ago(time):
    return round((timezone.now() - time).total_seconds() / 60)


def result(message):
    message.refresh_from_db()
    return message.outcome, message.reason


def address(message):
    return reverse("ward-admission", args=[message.ward.uuid, message.uuid])
