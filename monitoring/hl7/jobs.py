from django.db import transaction
from django.utils import timezone

from monitoring.hl7 import alerts, feed
from monitoring.hl7.admissions import disputes
from monitoring.hl7.models import Feed, Received, SentRates
from monitoring.hl7.results import posting
from monitoring.scheduler import every
from patients.models import Stay

REFUSALS_KEPT = 1000

every(seconds=5, label="Trying waiting HL7 messages")(feed.retry_due)
every(seconds=15, label="Preparing HL7 results")(posting.post_due)


@every(seconds=5, label="Checking who is in each bed", critical=True)
def tell_wards() -> None:
    # An erasure removes messages, and a nurse may change a stay, without the feed's lock.
    if Received.waiting().exists() or Stay.objects.current().exclude(disputed_since=None).exists():
        with transaction.atomic():
            Feed.lock()
            disputes.mark_stays()
    alerts.check()


@every(seconds=3600, label="Removing old HL7 messages")
def forget_old_hl7_messages() -> None:
    long_ago = timezone.now() - Received.KEEP
    Received.objects.filter(time__lt=long_ago).exclude(outcome=Received.Outcome.WAITING).delete()
    SentRates.objects.filter(time__lt=long_ago).delete()
    refused = Received.objects.filter(outcome=Received.Outcome.REFUSED)
    for newest_to_go in refused.order_by("-pk").values_list("pk", flat=True)[REFUSALS_KEPT : REFUSALS_KEPT + 1]:
        refused.filter(pk__lte=newest_to_go).delete()
