from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from django.core.exceptions import ValidationError

from accounts.models import Entry
from analytics import models
from analytics.config import EngineConfig
from analytics.engine import Engine
from monitoring.analysis import active_models
from monitoring.models import Reading
from monitoring.studies.models import Mark, SiteModel
from monitoring.studies.sources import StaySource
from tests.monitoring.studies.conftest import admit, labelled_upload
from tests.support.streams import analyse_all, packets_of, send, simulated_packets
from tests.support.ward import days_ago, make_device

NAME = "reliability-svm"
LIU = EngineConfig(sensor="load-cells", rate_hz=50, shape=(4,), method="liu-svm-peaks")


@pytest.fixture
def variant(db, tmp_path):
    """The shipped model under a version of its own."""

    def make(number, name=NAME):
        shipped = models.load(name)
        models.save(
            model := replace(shipped, settings=shipped.settings | {"n": number}), path := tmp_path / "model.npz"
        )
        fields = {"name": name, "slot": name, "version": model.version, "file": path.read_bytes()}
        return SiteModel.objects.create(status="done", due=None, **fields)

    return make


def version_in_use():
    active_models.forget()
    return active_models.with_active_models(LIU)[1][NAME]


def test_rolling_back_retraces_the_activations_to_the_shipped_model(variant):
    first, second = variant(1), variant(2)
    for model in (first, second, first, first):
        model.activate()
    with pytest.raises(ValidationError):
        second.roll_back()
    assert version_in_use() == first.version
    first.roll_back()
    assert version_in_use() == second.version
    second.roll_back()
    assert version_in_use() == models.load(NAME).version


def test_a_worker_on_another_machine_fetches_the_model_once(variant, settings, tmp_path, django_assert_max_num_queries):
    variant(1).activate()
    settings.DATA_DIR = tmp_path
    config, _ = active_models.with_active_models(LIU)
    assert Path(config.models[NAME]).is_relative_to(tmp_path)
    Engine(config)
    with django_assert_max_num_queries(1):
        others = [
            active_models.with_active_models(replace(LIU, method="default", age_years=50 + n / 50)) for n in range(50)
        ]
    assert all(config.models == {} and NAME not in versions for config, versions in others)


def test_live_readings_record_the_version_behind_them(variant, stay):
    device, model = make_device(stay.bed, "load-cells", method="liu-svm-peaks"), variant(1)
    packets = simulated_packets(30, kind=device.kind)
    send(device, packets[:15])
    analyse_all()
    model.activate()
    send(device, packets[15:])
    analyse_all()
    versions = [reading.run.model_versions[NAME] for reading in Reading.objects.order_by("time")]
    assert list(dict.fromkeys(versions)) == [models.load(NAME).version, model.version]


def test_a_second_model_is_tested_only_on_patients_that_the_first_never_saw(visit, ward, doctor, other_ward, admin):
    for _ in range(2):
        labelled_upload(ward, doctor, family_name="Private")
    stranger = labelled_upload(other_ward, doctor).patient
    visit(doctor, "train", post={"name": NAME})
    first = SiteModel.objects.get()
    assert (first.comparison["taught"], first.comparison["tested"]) == (1, 1)
    assert first.comparison["current"]["version"] == models.load(NAME).version
    assert stranger not in first.learned_from.all()
    assert "Private" not in visit(admin, "activate", first.uuid, post={}).text
    assert list(Entry.objects.filter(field="model").values_list("old", "new")) == [("", str(first))]

    first.learned_from.set(
        unseen := {mark.patient for mark in Mark.objects.all()} - {stranger, first.learned_from.get()}
    )
    visit(doctor, "train", post={"name": NAME})
    second = SiteModel.objects.first()
    assert set(second.learned_from.all()) == unseen
    assert second.comparison["current"]["version"] == first.version

    first.learned_from.set(Mark.objects.values_list("patient", flat=True))
    assert "label another one" in visit(doctor, "train", post={"name": NAME}).text


def test_posture_is_learnt_from_a_stays_force_sensors(visit, ward, doctor):
    rng, start = np.random.default_rng(0), days_ago(0) - timedelta(seconds=70)
    for _ in range(2):
        stay = admit(ward).stays.get()
        levels = np.repeat([[9.0, 5, 1], [1, 5, 9]], 300, axis=0)
        send(make_device(stay.bed), packets_of(levels + rng.normal(0, 0.1, levels.shape), 10, start, size=100))
        analyse_all()
        for label, *times in [("left", 0, 30), ("right", 30, 60)]:
            Mark.place(StaySource(stay), doctor, label, *(start + timedelta(seconds=t) for t in times))
    visit(doctor, "train", post={"name": "posture-knn"})
    model = SiteModel.objects.get()
    assert (model.message, model.comparison["figures"]["accuracy"], model.comparison["current"]) == ("", 1, None)

    model.activate()
    active_models.forget()
    three = EngineConfig(sensor="force", rate_hz=10, shape=(3,))
    assert active_models.with_active_models(three)[1]["posture-knn"] == model.version
    Engine(active_models.with_active_models(replace(three, shape=(2,)))[0])
    assert "sensors: mat" in visit(doctor, "train", post={"name": "posture"}).text


def test_training_without_labels_and_activating_a_damaged_model_are_refused(visit, variant, doctor, admin):
    assert "Needs two kinds of label" in str(*visit(doctor, "train", post={"name": "fall"}).context["messages"])
    SiteModel.objects.filter(pk=(model := variant(99)).pk).update(file=b"torn")
    assert "damaged" in visit(admin, "activate", model.uuid, post={}).text
    assert not SiteModel.objects.filter(active=True).exists()
