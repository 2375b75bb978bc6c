"""Exports as pyedflib and MNE read them, beside our own reader."""

from datetime import timedelta

import mne
import numpy as np
import pyedflib
import pytest

from analytics.readers import Options, open_recording
from devices.models import StoredPacket
from devices.packets import Packet
from devices.samples.compaction import compact
from devices.times import to_us
from monitoring.models import Event, Run
from tests.monitoring.exports.test_edf import ago, export, read_back
from tests.support.streams import packets_of, send
from tests.support.ward import make_device


def by_pyedflib(path):
    """The length in seconds, the (signals, samples) and the annotations."""
    with pyedflib.EdfReader(str(path)) as file:
        signals = np.array([file.readSignal(number) for number in range(file.signals_in_file)])
        return file.file_duration, signals, sorted(zip(*file.readAnnotations(), strict=True))


def by_mne(path):
    raw = mne.io.read_raw_edf(path, verbose="warning")
    notes = [(note["onset"], note["duration"], note["description"]) for note in raw.annotations]
    return raw.duration, raw.get_data(), sorted(notes)


each_reader = pytest.mark.parametrize("reader", [by_pyedflib, by_mne])


def send_with_gap(device, samples, rate_hz, start, gap_seconds):
    """The gap comes after two thirds of the samples."""
    split = len(samples) * 2 // 3
    resumed = start + timedelta(seconds=split / rate_hz + gap_seconds)
    send(device, packets_of(samples[:split], rate_hz, start) + packets_of(samples[split:], rate_hz, resumed))


@each_reader
@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_gap_keeps_its_length_and_is_marked(stay, device, nurse, tmp_path, reader, unit):
    samples, start = unit * np.rint(2000 + 300 * np.sin(np.arange(4500) / 30))[:, None], ago(700)
    send_with_gap(device, samples, 50, start, 600)
    run = Run.objects.create(patient=stay.patient, stay=stay, assignment=device.assignments.get(), sensor="force")
    Event.objects.create(run=run, kind="movement", start=start + timedelta(0, 670), end=start + timedelta(0, 672))
    _, times, ours = read_back(export(nurse, stay.patient), tmp_path, "force")
    np.testing.assert_allclose(times, np.r_[0:3000, 33_000:34_500] / 50)
    np.testing.assert_allclose(ours, samples, rtol=1e-6)

    seconds, [signal, *_], notes = reader(tmp_path / "export.edf")
    assert seconds == 690
    np.testing.assert_allclose(np.r_[signal[:3000], signal[33_000:]], samples[:, 0], rtol=1e-4)
    assert signal[3000:33_000].max() < samples.min() - 0.99 * np.ptp(samples)
    assert notes == [(60, 600, "BAD_ACQ_SKIP"), (60, 600, "No signal"), (670, 2, "Movement")]


def test_mne_and_one_chosen_channel_leave_the_gap_out(stay, device, nurse, tmp_path):
    send_with_gap(device, np.arange(300)[:, None], 10, ago(700), 600)
    (path := tmp_path / "export.edf").write_bytes(export(nurse, stay.patient))
    raw = mne.io.read_raw_edf(path, verbose="warning")
    assert raw.get_data(reject_by_annotation="omit", verbose="warning")[0].tolist() == list(range(300))
    with open_recording(path, Options(channels=("Force",))) as recording:
        assert np.concatenate([part for _, part in recording.pieces()]).ravel().tolist() == list(range(300))


def test_a_gap_of_hours_can_be_left_out_of_the_file(stay, device, nurse, tmp_path):
    send_with_gap(device, np.arange(300)[:, None], 10, ago(20_000), 18_000.3)
    filled, small = export(nurse, stay.patient), export(nurse, stay.patient, compact="true")
    assert (filled[192:197], small[192:197]) == (b"EDF+C", b"EDF+D")
    assert len(small) < 5000
    for content in (small, filled):
        times = read_back(content, tmp_path, "force")[1]
        np.testing.assert_allclose(times, np.r_[0:200, 180_203:180_303] / 10)
    assert by_pyedflib(tmp_path / "export.edf")[1][0, 180_203:180_303].tolist() == list(range(200, 300))


@each_reader
@pytest.mark.parametrize(("shape", "signals"), [((32, 32), 32), ((20, 32), 20), ((9, 71), 639)])
def test_a_large_mat_opens(stay, nurse, tmp_path, reader, shape, signals):
    frames = np.random.default_rng(1).integers(0, 1000, (6, *shape))
    send_with_gap(make_device(stay.bed, "mat"), frames, 2, ago(100), 10)
    recording, times, ours = read_back(export(nurse, stay.patient), tmp_path, "mat")
    assert np.array_equal(ours, frames)
    assert (recording.rate_hz, times.tolist()) == (2, [0, 0.5, 1, 1.5, 12, 12.5])

    seconds, values, notes = reader(tmp_path / "export.edf")
    assert (seconds, len(values), notes[1]) == (13, signals, (2, 10, "No signal"))
    theirs = values.reshape(signals, 26, -1).transpose(1, 0, 2).reshape(26, *shape)
    assert np.array_equal(theirs[[0, 1, 2, 3, 24, 25]], frames)


def test_a_mat_whose_older_frames_were_reduced_is_one_file(stay, nurse, tmp_path):
    mat, frames = make_device(stay.bed, "mat"), np.full((20, 64, 64), 7)
    send(mat, packets_of(frames, 10, ago(1000)) + packets_of(frames, 10, ago(100)))
    mat.packets.update(stage=StoredPacket.Stage.LIVE)
    compact(mat, ago(500))
    assert (mat.blocks.count(), mat.packets.count()) == (1, 2)
    recording, times, samples = read_back(export(nurse, stay.patient), tmp_path, "mat")
    assert (len(times), samples.min(), samples.max()) == (4 * recording.rate_hz, 7, 7)
    assert by_pyedflib(tmp_path / "export.edf")[0] == pytest.approx(902, abs=1)


@each_reader
@pytest.mark.parametrize("rates", [(50, 51), (51, 50)])
def test_samples_keep_their_times_while_the_rate_wanders(stay, device, nurse, tmp_path, reader, rates):
    """Each sample's value is its own time, in hundredths of a second."""
    periods = np.repeat(1 / np.array(rates), 5000)
    taken, start_us = np.cumsum(periods) - periods[0], to_us(ago(300))
    values = np.rint(100 * taken)[:, None]
    packets = [
        Packet("a", i, start_us + round(taken[i] * 1e6), 1 / periods[i], values[i : i + 50])
        for i in range(0, len(taken), 50)
    ]
    assert all(reply.accepted for reply in send(device, packets))
    (path := tmp_path / "export.edf").write_bytes(export(nurse, stay.patient))
    seconds, [signal], notes = reader(path)
    times = np.arange(len(signal)) * seconds / len(signal)
    np.testing.assert_allclose((signal / 100)[times < 197.8], times[times < 197.8], atol=0.15)
    assert notes[0][2].startswith("Clock drift")
    assert all(onset > 197.8 for onset, _, _ in notes[1:])
