import pytest
from django.urls import reverse
from django.utils.html import strip_tags

from monitoring.fhir.models import Push
from monitoring.hl7.models import Destination
from monitoring.outbox.models import Message


@pytest.mark.parametrize(
    ("page", "model", "url", "how"),
    [
        ("hl7", Destination, "mllp://example.org:2575", "mllp://example.org:2575"),
        ("fhir-pushes", Push, "https://example.org/fhir", "Every 15 min"),
    ],
)
def test_each_wards_row_counts_its_own_messages(client, admin, ward, other_ward, page, model, url, how):
    topic = model.objects.create(ward=ward, url=url, minutes=15).topic
    for each, error in [(topic, ""), (topic, "Refused"), ("another", "Timed out")]:
        Message.objects.create(topic=each, address=url, error=error)
    client.force_login(admin)
    text = " ".join(strip_tags(client.get(reverse(page)).text).split())
    assert f"Birch {how} Never 2, with 1 failing Refused Cedar Not set up" in text
