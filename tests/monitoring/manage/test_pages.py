from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from devices.models import Contact, Device
from monitoring.manage import links
from monitoring.models import Cursor
from patients.models import Bed
from tests.monitoring.ward.scenes import read, url
from tests.support.streams import packets_of, send, simulated_packets
from tests.support.ward import make_device


@pytest.fixture(autouse=True)
def _signed_in(client, admin):
    client.force_login(admin)


@pytest.mark.parametrize(
    ("names", "made"),
    [
        ("8-11, Side room", ["8", "9", "10", "11", "Side room"]),
        ("A01-A03,A02", ["A01", "A02", "A03"]),
        ("Bay 1 to 2", ["Bay 1", "Bay 2"]),
        ("3-1", ["3-1"]),
        ("1-9999", []),
        (",", []),
        ("x" * 21, []),
    ],
)
def test_beds_are_added_by_name_or_range(client, ward, names, made):
    page = client.post(url("manage-ward", ward), {"names": names})
    assert [bed.name for bed in ward.beds.all()] == made
    assert ("There is a problem" in page.text) == (not made)


def test_only_a_bed_that_was_never_used_can_be_removed(client, stay, free_bed):
    for bed in (stay.bed, free_bed):
        assert client.post(url("manage-bed", bed), {"remove": ""}, follow=True).status_code == 200
    assert Bed.objects.get() == stay.bed


def test_the_last_admin_cannot_lock_everyone_out(client, admin):
    assert "There is a problem" in client.post(url("user-deactivate", admin), {"sure": ""}).text
    assert "There is a problem" in client.post(url("user", admin), {"username": "admin"}).text
    admin.refresh_from_db()
    assert (admin.is_active, admin.is_admin) == (True, True)


def test_a_users_wards_are_ticked_and_can_be_changed(client, nurse, ward, other_ward):
    assert client.get(url("user", nurse)).context["form"]["wards"].value() == [ward.uuid]
    client.post(url("user", nurse), {"username": "nurse", "role": "doctor", "wards": [other_ward.uuid]})
    assert other_ward.members.get(role="doctor") == nurse
    assert not ward.members.filter(pk=nurse.pk)


def test_a_token_is_shown_once_and_a_new_one_ends_the_old(client, bed):
    page = client.post(url("device-new"), {"name": "Film", "kind": "piezo", "bed": bed.uuid})
    token = page.context["token"]
    device = Device.with_token(token)
    assert "no-store" in page["Cache-Control"]
    assert device.assignments.get().primary
    assert token not in client.get(url("device", device)).text
    assert Device.with_token(client.post(url("device-rekey", device)).context["token"]) == device
    assert Device.with_token(token) is None


def test_a_primary_sensor_is_replaced_only_when_asked(client, device, bed):
    spare = make_device()
    assert (
        "another primary sensor" in client.post(url("device-assign", spare), {"bed": bed.uuid, "use": "primary"}).text
    )
    client.post(url("device-assign", spare), {"bed": bed.uuid, "use": "replace"})
    assert bed.assignments.get(end=None).device == spare


def test_only_a_method_of_the_sensors_kind_can_be_chosen(client, device):
    assert "There is a problem" in client.post(url("device-edit", device), {"name": "A", "method": "guess"}).text


@pytest.mark.parametrize(
    ("seen", "newest", "refused", "label"),
    [(1, 1, None, "Sending"), (60, 60, None, "Silent"), (1, 600, None, "Behind"), (1, 600, 1, "Refused")],
)
def test_a_device_is_called_sending_only_while_fresh_samples_are_stored(device, seen, newest, refused, label):
    times = {"last_seen": seen, "newest": newest, "last_refused": refused}
    ago = {name: seconds and timezone.now() - timedelta(seconds=seconds) for name, seconds in times.items()}
    Contact.objects.create(device=device, **ago)
    (status,) = links.statuses(Device.objects.all())
    assert (status.label, status.needs_attention) == (label, label != "Sending")


def test_signal_quality_comes_only_from_a_fresh_reading(stay, device):
    Cursor.objects.create(device=device, run=read(stay, 60).run)
    assert links.statuses(Device.objects.all())[0].quality == ""
    read(stay, 1, rr_strength=10)
    assert links.statuses(Device.objects.all())[0].quality == "Weak"


def test_the_preview_is_withheld_under_a_patient(client, device, free_bed):
    free = make_device(free_bed)
    for each in (device, free):
        send(each, simulated_packets(5))
    assert "raw" not in client.get(url("device-preview", device)).json()
    assert len(client.get(url("device-preview", free)).json()["raw"][1]) == 250


def test_a_mat_under_a_patient_shows_an_admin_nothing(client, stay):
    mat = make_device(stay.bed, "mat")
    send(mat, packets_of(np.ones((50, 8, 4)), 10, timezone.now() - timedelta(seconds=6)))
    assert client.get(url("device-preview", mat)).json().keys() == {"now", "message"}


class TestCalibration:
    EMPTY = np.array([900.0, 1100, 1000, 950])

    @pytest.fixture
    def cells(self, bed):
        return make_device(bed, "load-cells")

    def load(self, cells, levels):
        cells.packets.all().delete()
        Contact.objects.all().delete()
        samples = levels + np.random.default_rng(0).normal(0, 0.5, (700, 4))
        send(cells, packets_of(samples, 50, timezone.now() - timedelta(seconds=10)))

    def test_tare_weight_and_places_reach_the_engine(self, client, cells):
        self.load(cells, self.EMPTY)
        client.post(url("device-tare", cells), {"empty": "on"})
        assert "Is the weight on it?" in client.post(url("device-scale", cells), {"kg": 20}).text
        self.load(cells, self.EMPTY + 500)
        client.post(url("device-scale", cells), {"kg": 20})
        places = ["Head, left", "Head, right", "Foot, left", "Foot, right"]
        client.post(url("device-places", cells), {f"channel_{n}": place for n, place in enumerate(places)})
        cells.refresh_from_db()
        calibration = cells.engine_config(50, (4,)).calibration
        assert calibration.tare == pytest.approx(self.EMPTY, abs=0.2)
        assert calibration.kg_per_unit == pytest.approx(0.01, rel=0.001)
        assert calibration.places == ((0, 0), (1, 0), (0, 1), (1, 1))

    def test_a_tare_is_refused_without_a_steady_empty_bed(self, client, cells, stay):
        def tare():
            return client.post(url("device-tare", cells), {"empty": "on"}).text

        assert "has not been sending" in tare()
        self.load(cells, self.EMPTY + np.linspace(0, 300, 700)[:, None])
        assert "still changing" in tare()
        self.load(cells, self.EMPTY)
        Cursor.objects.update_or_create(device=cells, defaults={"run": read(stay, 5).run})
        assert "Someone seems to be in the bed" in tare()
        assert Device.objects.get().tare is None
