"""What a worker keeps between passes never outlives the rows that it came from.

The changes are plain updates where they can be, which send no signal, as those of another process send none here.
"""

from datetime import date

import pytest
from django.db import transaction

from devices.models import Assignment, Device
from devices.times import from_us
from monitoring.analysis import sources, track
from monitoring.models import Cursor, Reading, Run
from patients.models import Bed, Merge, Patient, Stay, Ward
from tests.support.streams import analyse_all, send, simulated_packets
from tests.support.ward import days_ago, make_device, make_patient


class Stream:
    def __init__(self, device):
        self.device, self.packets = device, simulated_packets(60)

    @property
    def position(self):
        return from_us(self.packets[0].start_us)

    def go_on(self):
        """Analyses 6 s more, and returns the runs that got their readings."""
        since, sent, self.packets = self.position, self.packets[:6], self.packets[6:]
        send(self.device, sent)
        analyse_all()
        return list(Run.objects.filter(assignment__device=self.device, readings__time__gt=since).distinct())

    @property
    def config(self):
        return track._engines[self.device.pk].engine.config

    @property
    def source(self):
        return sources.read([self.device.pk], self.position)[self.device.pk][0]


@pytest.fixture
def stream(device):
    stream = Stream(device)
    stream.go_on()
    stream.go_on()
    return stream


def test_unchanged_rows_give_the_same_objects_and_the_same_engine(stream):
    source, origin = stream.source, Cursor.objects.get().origin
    stream.go_on()
    assert stream.source is source
    assert Cursor.objects.get().origin == origin


def test_a_changed_birth_date_calibration_and_method_each_reach_the_next_pass(stream):
    Patient.objects.update(birth_date=days_ago(400).date())
    stream.go_on()
    assert int(stream.config.age_years) == 1
    Device.objects.update(tare=[12.5], kg_per_unit=2)
    stream.go_on()
    assert (stream.config.calibration.tare, stream.config.calibration.kg_per_unit) == ((12.5,), 2)
    Device.objects.update(method="guesswork")
    assert stream.go_on() == []
    assert "guesswork" in Cursor.objects.get().fault


def test_a_birthday_changes_the_setup_though_no_row_has(stream):
    Patient.objects.update(birth_date=date(2000, 6, 15))
    source, day = stream.source, stream.position.replace(year=2030, month=6, day=14)
    setups = [source.setup(source.placements[0], stream.packets[0], day.replace(day=n), None) for n in (14, 15)]
    assert [int(setup.config.age_years) for setup in setups] == [29, 30]


def test_a_swap_a_correction_and_a_discharge_each_reach_the_next_pass(stream, stay, free_bed):
    other = Stay.admit(make_patient(), free_bed, days_ago(1))
    _, arrived = stay.swap(other, stream.position)
    assert [run.patient for run in stream.go_on()] == [other.patient]
    Stay.objects.filter(pk=arrived.pk).update(end=stream.position)
    assert stream.go_on() == []
    newcomer = Stay.admit(make_patient(), stay.bed, stream.position)
    assert [run.stay for run in stream.go_on()] == [newcomer]
    instead = newcomer.cancel_admission(make_patient())
    assert [run.stay for run in stream.go_on()] == [instead]


def test_a_sensor_that_is_moved_gives_its_next_readings_to_its_new_bed(stream, free_bed):
    other = Stay.admit(make_patient(), free_bed, days_ago(1))
    Assignment.begin(stream.device, free_bed, stream.position)
    assert [run.stay for run in stream.go_on()] == [other]


def test_a_merge_and_a_bed_on_another_ward_are_seen(stream, stay):
    kept, ward = make_patient(), Ward.objects.create(name="Annexe")
    Merge.make(stay.patient, kept)
    assert (stream.source.placements[0].stay.patient, stream.source.run.patient_id) == (kept, kept.pk)
    Bed.objects.update(ward=ward)
    assert stream.source.placements[0].stay.bed.ward_id == ward.pk


def test_what_was_read_in_a_transaction_that_rolled_back_is_not_used(stream, stay):
    packets = stream.packets
    with transaction.atomic():
        stay.discharge(stream.position)
        Stay.admit(make_patient(), stay.bed, stream.position)
        stream.go_on()
        transaction.set_rollback(True)
    stream.packets = packets
    assert [run.stay for run in stream.go_on()] == [stay]
    assert Reading.objects.count() == 6


def test_two_workers_that_take_turns_give_what_one_does(stay, free_bed, monkeypatch):
    Stay.admit(make_patient(), free_bed, days_ago(1))
    alone, shared = Stream(make_device(stay.bed)), Stream(make_device(free_bed))
    memories = [({}, {}), ({}, {})]
    for _ in range(7):
        alone.go_on()
    for turn in range(7):
        monkeypatch.setattr(track, "_engines", memories[turn % 2][0])
        monkeypatch.setattr(sources, "_sources", memories[turn % 2][1])
        shared.go_on()
    rates = Reading.objects.order_by("time").values_list("state", "hr", "rr")
    expected = list(rates.filter(run__stay=stay))
    assert expected[-1][2]
    assert list(rates.exclude(run__stay=stay)) == expected
