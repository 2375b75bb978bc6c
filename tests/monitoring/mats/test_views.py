from datetime import timedelta

import numpy as np
import pytest
from django.template import Context, Template
from django.urls import reverse
from django.utils import timezone

from accounts.models import Entry
from analytics.simulator import Act, Episode
from analytics.terms import Posture
from monitoring.analysis import findings
from monitoring.analysis.tasks import summarise_live_runs
from monitoring.mats import history, jobs
from monitoring.mats.models import PressureMinute
from monitoring.models import Run
from patients.models import Stay
from tests.support.streams import analyse_all
from tests.support.ward import days_ago, make_patient

TO_THE_LEFT = Episode(Act.TURN, 3, posture=Posture.LEFT)


def now_of(client, user, patient):
    client.force_login(user)
    return client.get(reverse("mat-now", args=[patient.uuid])).json()


def measure():
    analyse_all()
    summarise_live_runs()
    jobs.measure_pressure()


def test_the_heat_map_is_upright_and_comes_with_posture_and_breathing(client, nurse, patient, mat, lie_on):
    mat.head = "bottom"
    mat.save()
    lie_on(70, [TO_THE_LEFT], change=lambda frames: frames[:, ::-1, ::-1], snr_db=20)
    analyse_all()
    answer = now_of(client, nurse, patient)
    assert answer["reading"]["posture"] == "On the left side"
    assert answer["reading"]["breathing"].endswith("a minute")
    assert answer["reading"]["strength"] > 30
    high_rows = np.flatnonzero((np.array(answer["picture"]["cells"]) >= 100).any(axis=1))
    assert high_rows.min() < 15, "the shoulder"
    assert high_rows.max() < 30, "the hip"


def test_a_weak_signal_comes_with_advice(client, nurse, patient, lie_on):
    lie_on(70, [TO_THE_LEFT], breathing=np.zeros_like, snr_db=0)
    analyse_all()
    reading = now_of(client, nurse, patient)["reading"]
    assert reading["breathing"] == "Not monitored"
    assert "lies on their side" in reading["advice"]


def test_a_bare_mat_shows_no_pressure(client, nurse, patient, lie_on):
    lie_on(10, occupied=False)
    assert not np.any(now_of(client, nurse, patient)["picture"]["cells"])


def test_old_frames_are_not_shown(client, nurse, patient, lie_on):
    lie_on(10, end=timezone.now() - timedelta(seconds=20))
    analyse_all()
    assert now_of(client, nurse, patient) == {"picture": None, "reading": None}


def test_neither_of_two_patients_is_shown_the_other(client, nurse, stay, lie_on):
    lie_on(10)
    analyse_all()
    stay.discharge(timezone.now())
    successor = Stay.admit(make_patient(), stay.bed, timezone.now()).patient
    assert now_of(client, nurse, successor) == now_of(client, nurse, stay.patient) == {"picture": None, "reading": None}


def test_time_in_each_posture_and_the_regions_under_pressure(client, nurse, patient, lie_on):
    lie_on(20 * 60, [Episode(Act.TURN, 12 * 60, posture=Posture.LEFT)])
    measure()
    day = history.last_day(patient, timezone.now())
    minutes = {lane.label: lane.seconds / 60 for lane in day["lanes"] if lane.seconds}
    assert minutes == pytest.approx({"On the back": 12, "On the left side": 8}, abs=1)
    regions = {region["name"]: (region["current"] / 60, region["longest"] / 60) for region in day["regions"]}
    assert regions["Left hip"] == pytest.approx((8, 8), abs=1.5)
    assert regions["Sacrum and buttocks"] == pytest.approx((0, 12), abs=1.5)
    client.force_login(nurse)
    for route in ("patient-mat", "mat-history"):
        assert "Left hip" in client.get(reverse(route, args=[patient.uuid])).text


def test_minutes_are_measured_once_and_again_when_their_history_changes(lie_on):
    lie_on(5 * 60)
    measure()
    first = dict(PressureMinute.objects.values_list("time", "pk"))
    changed = min(first) + timedelta(minutes=1)
    findings.finish_history(Run.objects.get(), changed, changed + timedelta(seconds=5))
    measure()
    again = dict(PressureMinute.objects.values_list("time", "pk"))
    assert [time for time in first if again[time] != first[time]] == [changed]


def test_without_a_mat_the_tab_says_so_and_the_cards_are_empty(client, nurse, patient, device):
    client.force_login(nurse)
    assert "No pressure mat" in client.get(reverse("patient-mat", args=[patient.uuid])).text
    cards = Template("{% load mats %}{% pressure_care patient %}{% mat_setup device %}")
    assert not cards.render(Context({"patient": patient, "device": device})).strip()


def test_who_may_see_what(client, nurse, outsider, admin, patient, mat):
    def answers(user, routes, target):
        client.force_login(user)
        return {client.get(reverse(route, args=[target.uuid])).status_code for route in routes}

    clinical, technical = ("patient-mat", "mat-history", "mat-now"), ("mat-setup", "mat-preview")
    assert [answers(user, clinical, patient) for user in (nurse, outsider, admin)] == [{200}, {404}, {403}]
    assert [answers(user, technical, mat) for user in (nurse, admin)] == [{403}, {200}]


@pytest.fixture
def post(client, admin, mat):
    client.force_login(admin)
    return lambda **data: client.post(reverse("mat-setup", args=[mat.uuid]), data)


def test_an_admin_sees_no_picture_of_a_patient_unless_they_nurse_them(client, admin, stay, mat, lie_on, post):
    def picture():
        return client.get(reverse("mat-preview", args=[mat.uuid])).json()["picture"]

    lie_on(5)
    assert picture() is None
    stay.discharge()
    assert picture() is None
    admin.role = "nurse"
    admin.save()
    assert np.any(picture()["cells"])
    assert Entry.objects.filter(route="mat-preview", patient=stay.patient.uuid).exists()


def test_the_empty_mat_is_recorded_and_removed(client, stay, mat, lie_on, post):
    stay.discharge(days_ago(1))
    mattress = np.pad(np.full((40, 12), 200, np.uint16), ((4, 4), (6, 6)))
    lie_on(10, occupied=False, change=lambda frames: frames + mattress)

    def shows_a_load():
        return np.any(client.get(reverse("mat-preview", args=[mat.uuid])).json()["picture"]["cells"])

    assert shows_a_load()
    assert post(action="tare", empty="on").status_code == 302
    assert not shows_a_load()
    post(action="clear")
    assert shows_a_load()


def test_the_empty_mat_is_not_recorded_unchecked_unheard_or_under_a_breathing_patient(mat, lie_on, post):
    assert "sent nothing" in post(action="tare", empty="on").text
    lie_on(60, snr_db=20)
    assert "Check the bed first" in post(action="tare").text
    analyse_all()
    assert "felt breathing" in post(action="tare", empty="on").text
    mat.refresh_from_db()
    assert mat.tare is None


def test_a_bad_orientation_is_refused(mat, post):
    assert "valid choice" in post(action="orient", head="north").text
    mat.refresh_from_db()
    assert mat.head == "top"
