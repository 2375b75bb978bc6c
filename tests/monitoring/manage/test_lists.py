import pytest
from django.utils import timezone

from accounts.models import User
from devices.models import Device
from monitoring.outbox.models import Message
from tests.monitoring.ward.scenes import url
from tests.support.ward import make_device


@pytest.fixture(autouse=True)
def _signed_in(client, admin):
    client.force_login(admin)


def test_devices_are_found_by_name_place_kind_and_state(client, ward, other_ward):
    for name, place, bed, kind in [
        ("SN-21", ward, "1", "piezo"),
        ("SN-1", ward, "12", "mat"),
        ("X", other_ward, "1", "mat"),
    ]:
        device = make_device(place.beds.create(name=bed), kind)
        Device.objects.filter(pk=device.pk).update(name=name)
    spare = make_device()

    def found(**query):
        return [row.device.name for row in client.get(url("devices"), query).context["page"]]

    assert found() == found(ward="nonsense") == ["SN-21", "SN-1", "X", spare.name]
    assert found(q="sn-2") == found(q="birch 1") == found(q="Birch, bed 1") == ["SN-21"]
    assert found(kind="mat", ward=ward.uuid) == ["SN-1"]
    assert found(show="spare") == [spare.name]


def test_a_long_list_has_pages_that_keep_the_filter_and_costs_no_more_queries(client, django_assert_max_num_queries):
    Device.objects.bulk_create(Device(name=f"SN-{number}", kind="piezo") for number in range(120))
    User.objects.bulk_create(User(username=f"sn-{number}", role="nurse") for number in range(120))
    for route in ("devices", "users"):
        with django_assert_max_num_queries(25):
            page = client.get(url(route), {"q": "sn", "page": 2})
        assert (len(page.context["page"]), "?q=sn&amp;page=3" in page.text) == (50, True)


def test_users_are_found_by_name_ward_role_and_state(client, nurse, doctor, outsider, ward):
    doctor.wards.clear()
    outsider.deactivate()

    def found(**query):
        return [user.username for user in client.get(url("users"), query).context["page"]]

    assert found(q="NURSE@example") == found(role="nurse", ward=ward.uuid) == ["nurse"]
    assert (found(role="admin"), found(show="wardless"), found(show="deactivated")) == (
        ["admin"],
        ["doctor"],
        ["outsider"],
    )
    assert found(show="new") == ["doctor", "nurse"]


def test_a_new_user_is_invited_or_the_admin_is_told_why_not(client):
    assert "on its way" in client.post(url("user-new"), {"username": "a", "email": "a@example.org"}, follow=True).text
    assert "no email address" in client.post(url("user-new"), {"username": "b"}, follow=True).text
    assert Message.objects.get().address == "a@example.org"


def test_only_those_who_cannot_yet_sign_in_are_invited_together(client, nurse, ward):
    for name, fields in {"new": {}, "elsewhere": {}, "known": {"last_login": timezone.now()}}.items():
        User.objects.create_user(name, f"{name}@example.org", **fields).wards.set([ward] * (name != "elsewhere"))
    address = f"{url('users-invite')}?ward={ward.uuid}"
    assert "Invite 1 user?" in client.get(address).text
    client.post(address, {"sure": ""})
    assert Message.objects.get().address == "new@example.org"
