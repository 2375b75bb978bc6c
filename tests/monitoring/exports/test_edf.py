import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import edfio
import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from analytics.config import Orientation
from analytics.readers import Options, open_recording
from analytics.simulator import Person, Simulator
from devices.packets import Packet
from devices.times import to_us
from monitoring.exports.edf.layout import Layout
from monitoring.exports.edf.scales import Scales
from monitoring.models import Event, Run
from patients.models import Stay
from tests.support.streams import analyse_all, packets_of, send
from tests.support.ward import api_as, make_device, make_patient


def export(user, patient, **query):
    response = api_as(user).get(f"/api/v1/patients/{patient.uuid}/export/signal/", query)
    assert response.status_code == 200, response.json()
    content = response.getvalue()
    assert len(content) == int(response["Content-Length"])
    return content


def read_back(content, folder, sensor):
    (folder / "export.edf").write_bytes(content)
    with open_recording(folder / "export.edf", Options(sensor=sensor)) as recording:
        return recording, *map(np.concatenate, zip(*recording.pieces(), strict=True))


def ago(seconds):
    return timezone.now().replace(microsecond=250_000) - timedelta(seconds=seconds)


@pytest.mark.parametrize("kind", ["force", "load-cells"])
def test_an_export_uploaded_again_gives_the_same_readings(stay, nurse, kind, django_capture_on_commit_callbacks):
    simulator = Simulator(kind, Person(hr=66, rr=14), seed=2, rate_hz=50)
    calibration = simulator.config().calibration
    scale = {"kg_per_unit": calibration.kg_per_unit, "places": calibration.places}
    device = make_device(stay.bed, kind, tare=list(calibration.tare), **scale)
    packets = packets_of(simulator.read(0, 170)[1], 50, ago(200), size=37)
    # One gap shorter than a record and one longer, neither of them on a record's edge.
    send(device, [packet for packet in packets if packet.sequence not in {23, *range(115, 124)}])
    device.packets.update(received=ago(60))  # so that analysis waits no longer for the missing ones
    analyse_all()
    file = SimpleUploadedFile("export.edf", export(nurse, stay.patient))
    with django_capture_on_commit_callbacks(execute=True):
        answer = api_as(nurse).post("/api/v1/uploads/", {"patient": stay.patient.uuid, "sensor": kind, "file": file})
    assert answer.status_code < 300, answer.json()
    fields = ("time", "state", "hr_reason", "rr_reason", "hr", "rr", "weight_kg")
    live, again = (list(run.readings.order_by("time").values_list(*fields)) for run in Run.objects.order_by("pk"))
    assert [row[:4] for row in again] == [row[:4] for row in live]
    numbers = np.array([[row[4:] for row in rows] for rows in (live, again)], float)
    np.testing.assert_allclose(*numbers, atol=1e-3)
    assert "gap" in {row[2] for row in live}
    assert np.isfinite(numbers[0, :, :2]).sum(axis=0).min() > 10
    assert kind == "force" or np.isfinite(numbers[0, :, 2]).any()


def test_another_reader_finds_the_samples_the_patient_and_the_events(stay, device, nurse):
    samples, start = np.arange(-500, 525).reshape(-1, 1), ago(100)
    send(device, packets_of(samples, 50, start))
    run = Run.objects.create(patient=stay.patient, stay=stay, assignment=device.assignments.get(), sensor="force")
    for second in range(15):
        at = start + timedelta(seconds=second)
        Event.objects.create(run=run, kind="movement", start=at, end=at + timedelta(seconds=0.5))
    edf = edfio.read_edf(export(nurse, stay.patient))
    assert edf.labels == ("Force",)
    assert edf.signals[0].data[:1025].tolist() == samples.ravel().tolist()
    assert (edf.patient.code, edf.patient.name) == (stay.patient.record_number, "Ada_Okafor")
    assert edf.starttime == start.astimezone(stay.bed.ward.zone).time()
    expected = [
        *((second, 0.5, "Movement") for second in range(15)),
        (20.5, 0.5, "BAD_ACQ_SKIP"),
        (20.5, 0.5, "No signal"),
    ]
    assert [tuple(annotation) for annotation in edf.annotations] == expected


def test_a_mat_keeps_its_grid_and_the_way_it_lies(stay, nurse, tmp_path):
    frames = np.random.default_rng(1).integers(0, 1000, (12, 5, 3))
    send(make_device(stay.bed, "mat", head="left", mirrored=True), packets_of(frames, 1.5, ago(100), size=3))
    recording, times, samples = read_back(export(nurse, stay.patient), tmp_path, "mat")
    assert np.array_equal(samples, frames)
    assert recording.orientation == Orientation("left", True)
    np.testing.assert_allclose(times, np.arange(12) / 1.5, atol=1e-4)


def test_a_packet_across_a_change_of_patient_is_cut_between_them(stay, device, nurse, tmp_path):
    start = ago(100)
    send(device, [Packet("a", 0, to_us(start), 10, np.arange(100).reshape(-1, 1))])
    stay.discharge(start + timedelta(seconds=4.25))
    after = Stay.admit(make_patient(), stay.bed, stay.end)
    for patient, expected in [(stay.patient, range(43)), (after.patient, range(43, 100))]:
        assert read_back(export(nurse, patient), tmp_path, "force")[2].ravel().tolist() == list(expected)


def test_a_deidentified_file_holds_no_name_number_or_date(stay, device, nurse):
    send(device, packets_of(np.zeros((100, 1)), 50, ago(100)))
    content = export(nurse, stay.patient, deidentified="true")
    for secret in ("Okafor", stay.patient.record_number, "1961", str(timezone.now().year), "utc=", device.name):
        assert secret not in content[:8].decode() + content[21:1024].decode("latin-1")
    assert edfio.read_edf(content).startdate.isoformat().startswith("2000-01-0")


def test_what_one_file_cannot_hold_is_refused_with_the_reason(stay, device, nurse):
    def refusal(**query):
        answer = api_as(nurse).get(f"/api/v1/patients/{stay.patient.uuid}/export/signal/", query)
        assert answer.status_code == 400
        return answer.text

    assert "No raw signal" in refusal()
    assert "at most 7 days" in refusal(start="2020-01-01")
    assert "no such parameter" in refusal(deidentify="true")
    first, second = packets_of(np.zeros((100, 1)), 50, ago(100))
    send(device, [first, replace(second, rate_hz=25)])
    assert "at 25 Hz" in refusal()


@pytest.mark.parametrize(("seconds", "offered_seconds"), [(10, 9), (120, 60)])
def test_the_times_that_a_refusal_gives_can_be_typed_in(stay, device, nurse, client, seconds, offered_seconds):
    for rate, start in [(10, first := ago(300)), (5, first + timedelta(seconds=seconds))]:
        send(device, packets_of(np.ones((rate * seconds, 1)), rate, start))
    client.force_login(nurse)
    url, asked = reverse("exports", args=[stay.patient.uuid]), {"kind": "signal", "deidentified": "on"}
    offered = set(re.findall(r"at (\d+) Hz from ([-\d :]+) to ([-\d :]+)", client.post(url, asked).text))
    assert len(offered) == 2
    for rate, first, last in offered:
        [signal] = edfio.read_edf(client.post(url, asked | {"start": first, "end": last}).getvalue()).signals
        assert (signal.sampling_frequency, len(signal.data)) == (int(rate), offered_seconds * int(rate))


def test_a_released_export_opens_with_its_gap(tmp_path):
    _, times, samples = read_back(Path(__file__).with_name("gap-0.1.0.edf").read_bytes(), tmp_path, "force")
    assert samples.ravel().tolist() == list(range(90))
    np.testing.assert_allclose(times, np.arange(90) / 10 + 600 * (np.arange(90) >= 45))


@given(st.floats(-1e14, 1e14), st.floats(0, 1e14), st.integers(-12, 0))
def test_samples_of_any_size_keep_nine_digits_of_their_range(low, width, exponent):
    samples = (low + width * np.linspace(0, 1, 7)[:, None]) * 10.0**exponent
    scales = Scales(samples.min(axis=0), samples.max(axis=0), whole_numbers=False)
    bottom, top = float(scales.minima[0]), float(scales.maxima[0])
    whole, fine = (part.astype(float) + 32768 for part in scales.digital(samples))
    assert whole.min() > 0
    assert max(map(len, scales.minima + scales.maxima)) <= 8
    restored = bottom + (whole + fine / 65535 - 0.5) * (top - bottom) / 65535
    np.testing.assert_allclose(restored, samples, rtol=1e-15, atol=(top - bottom) * 1e-9)


@given(
    st.lists(st.tuples(st.integers(1, 150), st.sampled_from([0, 0, 0, 0.05, 0.31, 0.99, 7.123])), min_size=1),
    st.sampled_from([50, 49.9, 50.1]),
    st.booleans(),
)
def test_every_packet_lands_at_its_time_and_no_records_overlap(packets, true_rate_hz, compact):
    counts = [count for count, _ in packets]
    starts = np.rint(np.cumsum([0, *(count / true_rate_hz + gap for count, gap in packets[:-1])]) * 1e6).astype(int)
    layout = Layout(starts.tolist(), counts, 50, 50, compact=compact)
    record_us = round(float(layout.record_seconds) * 1e6)
    onsets = layout.onsets_us
    assert (np.diff(onsets) >= record_us if compact else np.diff(onsets) == record_us).all()
    assert (np.diff(layout.places) >= counts[:-1]).all()
    placed = [onsets[place // 50] + place % 50 * record_us / 50 for place in layout.places]
    np.testing.assert_allclose(placed, starts, atol=15_000)
