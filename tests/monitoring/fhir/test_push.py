from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from monitoring.analysis import findings
from monitoring.analysis.summaries import catch_up
from monitoring.fhir.models import Progress, Push
from monitoring.fhir.pushing import push_due
from monitoring.outbox.models import Message
from patients.models import Stay
from tests.monitoring.fhir.conformance import problems
from tests.monitoring.fhir.conftest import add_readings
from tests.monitoring.fhir.hospital import push_now, stored


def test_a_retry_after_a_lost_answer_doubles_nothing(shared, hospital, push, run, night):
    hospital.status = 500
    push_now()
    hospital.status = 200
    push_now()
    assert len(hospital.received) == 4
    once = {"Patient": 1, "Device": 1, "Sleep duration": 1, "Body position with respect to gravity": 1}
    assert stored(hospital) == {"Heart rate": 10, "Respiratory rate": 11, **once}
    for headers, bundle in hospital.received[2:]:
        assert (headers["Authorization"], headers["Content-Type"]) == ("Bearer theirs", "application/fhir+json")
        assert problems(bundle, shared) == []
    push_now()
    assert len(hospital.received) == 4


def test_an_unfinished_minute_waits_until_analysis_has_passed_it_or_the_stay_is_over(hospital, push, run, hour):
    push_now()
    assert (stored(hospital)["Respiratory rate"], stored(hospital)["Body weight"]) == (11, 0)
    run.stay.discharge(hour + timedelta(minutes=12))
    push_now()
    assert (stored(hospital)["Respiratory rate"], stored(hospital)["Body weight"]) == (12, 1)
    assert Progress.objects.get().finished


def test_late_data_is_pushed_too(hospital, push, run, hour):
    push_now()
    add_readings(run, hour - timedelta(minutes=30), 4)
    findings.finish_history(run, hour - timedelta(minutes=30), hour)
    push_now()
    assert stored(hospital)["Heart rate"] == 14


def test_the_interval_is_kept_and_an_outage_piles_nothing_up(hospital, push, run, hour):
    hospital.status = 503
    push_now()
    add_readings(run, hour + timedelta(minutes=20), 5)
    catch_up(run)
    push_now()
    assert Message.objects.count() == 1
    hospital.status = 200
    push_now()
    push_due()
    assert Message.objects.count() == 1
    push_now()
    assert stored(hospital)["Heart rate"] == 14


def test_a_bundle_that_keeps_failing_is_passed_and_a_long_outage_adds_one_an_hour(hospital, push, run, hour):
    def more(minute):
        add_readings(run, hour + timedelta(minutes=minute), 3)
        catch_up(run)
        push_now()
        return list(Message.objects.order_by("pk").values_list("status", flat=True))

    push_due()
    Message.objects.update(address=hospital.url.replace("http", "ftp", 1), tries=3)
    assert more(20) == ["waiting", "sent"]
    assert more(24) == ["waiting", "sent", "sent"]
    hospital.status = 503
    more(28), push_now(), push_now()
    more(32), push_now(), push_now()
    assert more(36)[3:] == ["waiting"] * 2
    Message.objects.update(created=timezone.now() - timedelta(minutes=61))
    assert more(40)[3:] == ["waiting"] * 3


def test_an_admin_may_choose_only_an_allowed_host_and_a_secret_stays_with_its_url(client, admin, ward, push):
    client.force_login(admin)
    page = reverse("fhir-push", args=[ward.uuid])
    assert "theirs" not in client.get(page).text
    assert "may not send to this host" in client.post(page, {"url": "https://example.org/", "minutes": 5}).text
    client.post(page, {"url": push.url, "minutes": 9})
    assert list(Push.objects.values_list("minutes", "authorization")) == [(9, "Bearer theirs")]
    client.post(page, {"url": f"{push.url}b", "minutes": 9})
    assert Push.objects.get().authorization == ""
    client.post(page, {"remove": ""})
    assert not Push.objects.exists()


def test_nothing_is_pushed_while_it_is_disputed_who_is_in_the_bed(hospital, push, run, hour):
    Stay.objects.update(disputed_since=hour + timedelta(minutes=4))
    push_now()
    assert stored(hospital)["Heart rate"] == 4
    Stay.objects.update(disputed_since=None)
    push_now()
    assert stored(hospital)["Heart rate"] == 10


@pytest.mark.parametrize("mended_by", ["key", "admin"])
def test_a_lost_key_stops_the_push_with_a_reason_and_loses_nothing(
    client, admin, hospital, push, run, settings, mended_by
):
    keys, settings.ENCRYPTION_KEYS = settings.ENCRYPTION_KEYS, ["another"]
    Push.objects.update(url=hospital.url)
    push_now()
    client.force_login(admin)
    assert "Authorization header cannot be decrypted" in client.get(reverse("fhir-pushes")).text
    page, given = reverse("fhir-push", args=[push.ward.uuid]), {"url": hospital.url, "minutes": 5}
    assert (client.post(page, given).status_code, push_now(), hospital.received) == (302, None, [])
    if mended_by == "key":
        settings.ENCRYPTION_KEYS = ["another", *keys]
    else:
        client.post(page, given | {"authorization": "Bearer theirs"})
    push_now()
    assert (stored(hospital)["Heart rate"], hospital.received[0][0]["Authorization"]) == (10, "Bearer theirs")
