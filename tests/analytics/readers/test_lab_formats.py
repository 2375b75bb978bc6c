"""Formats that are read through an extra."""

import io
import struct
import sys
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import h5py
import nptdms
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from analytics.readers import AmbiguityError, ReadError, limits
from tests.analytics.readers.test_formats import written, zipped
from tests.analytics.readers.test_resavings import FRAMES, ROWS, VALUES

START = datetime(2025, 3, 14, 22, 10, tzinfo=UTC)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 50)


def hdf5(arrays, attributes=(), *, matlab=False):
    with h5py.File(content := io.BytesIO(), "w", userblock_size=512 * matlab) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T if matlab else array
        for name, pairs in dict(attributes).items():
            file[name].attrs.update(pairs)
    return b"MATLAB 7.3 MAT-file".ljust(512) + content.getvalue()[512:] if matlab else content.getvalue()


def tdms(channels, **properties):
    with nptdms.TdmsWriter(content := io.BytesIO()) as writer:
        for half in (slice(60), slice(60, None)):
            writer.write_segment([nptdms.ChannelObject("Bed", n, v[half], properties) for n, v in channels.items()])
    return content.getvalue()


def table(metadata=None, **columns):
    return written(lambda file: parquet.write_table(pa.table(columns, metadata=metadata), file, row_group_size=70))


def acq(resumed=()):
    """Revision 128: an ECG in counts at 100 Hz, and a film at 50 Hz. `resumed` holds (sample, moment)."""
    content = struct.pack(">hiihhhd", 0, 128, 3000, 2, 0, 0, 10.0).ljust(3000, b"\0")
    for name, count, divider in ((b"ECG", 240, 1), (b"Film", 120, 2)):
        content += struct.pack(">ih40s22x20siddhh40xh", 154, 0, name, b"mV", count, 0.5, 1.0, divider, 0, divider)
    content += struct.pack(">ihhhh", 4, 2, 2, 8, 1)
    content += b"".join(struct.pack(">hdh", 2 * row, value, 2 * row + 1) for row, value in enumerate(VALUES))
    content += struct.pack(">iii29x", 0, len(resumed) + 1, len(resumed))
    for sample, moment in resumed:
        content += struct.pack(">I4xh4sQ8xh2s", sample, -1, b"apnd", int(moment.timestamp() * 1000), 2, b"S")
    return content + struct.pack(">i", 4)


DEVICE = {"sampling rate": 50, "date": "2025-3-14", "time": "22:10:0.0"}
STAMPS = [START + timedelta(seconds=row / 50) for row in ROWS]
WAVEFORMS = {
    "HDF5 with attributes": hdf5(
        {"patient/piezo": VALUES, "patient/ecg": np.arange(600.0) % 7},
        {"patient/piezo": {"fs": 50}, "patient/ecg": {"fs": 250}, "/": {"start_time": START.isoformat()}},
    ),
    "HDF5 with times": hdf5({"t": START.timestamp() + ROWS / 50, "signal": VALUES[:, None], "name": "A"}),
    "HDF5 compound": hdf5({"log": np.rec.fromarrays([ROWS * 20, VALUES], names="time_ms,film")}),
    "HDF5 with two rates": hdf5({"ecg/x": np.arange(600.0) % 7, "ecg/fs": 250, "film/x": VALUES, "film/fs": 50}),
    "MATLAB 7.3": hdf5(
        {"night/bcg": VALUES, "night/Fs": 50.0, "night/name": np.arange(120, dtype="u2")},
        {"night/name": {"MATLAB_class": np.bytes_("char")}},
        matlab=True,
    ),
    "OpenSignals": hdf5(
        {"AA/raw/nSeq": ROWS[:, None] % 16, "AA/raw/channel_1": -VALUES[:, None], "AA/raw/channel_2": VALUES[:, None]}
        | {"AA/support/level_10/channel_1/mean": VALUES[::10]},
        {"AA": DEVICE, "AA/raw/channel_1": {"sensor": "ECG", "label": "CH1"}},
    ),
    "Parquet with stamps": table(when=STAMPS, film=VALUES, note=['a\t"b"'] * 120, extra=[[1]] * 120),
    "Parquet with durations": table(elapsed=[stamp - START for stamp in STAMPS], film=VALUES),
    "Parquet with a rate": table({"PANDAS_ATTRS": '{"fs": 50}'}, film=VALUES, __index_level_0__=ROWS),
    "TDMS waveform": tdms(
        {"ECG": -VALUES, "Film": VALUES}, wf_increment=0.02, wf_start_time=np.datetime64("2025-03-14T22:10:00", "us")
    ),
    "TDMS with times": tdms({"Time": ROWS / 50, "Untitled": VALUES}),
    "AcqKnowledge": acq([(0, START)]),
}
DATED = {"HDF5 with attributes", "HDF5 with times", "OpenSignals", "Parquet with stamps", "TDMS waveform"}


@pytest.mark.parametrize("kind", WAVEFORMS)
def test_a_waveform_in_a_lab_format(read, kind):
    recording = read(zipped({"misnamed.txt": WAVEFORMS[kind]}), sensor="piezo")
    np.testing.assert_array_equal(recording.samples[:, 0], VALUES)
    assert recording.rate_hz == 50
    start = recording.start and recording.start.replace(tzinfo=recording.start.tzinfo or UTC)
    assert start == (START if kind in {*DATED, "AcqKnowledge"} else None)


@pytest.mark.parametrize(
    "content",
    [
        hdf5({"frames": FRAMES}, {"/": {"fps": 2}}),
        hdf5({"frames": np.moveaxis(FRAMES, 0, 2), "rate": 2}, matlab=True),
    ],
    ids=["HDF5", "MATLAB 7.3"],
)
def test_frames_in_hdf5(read, content):
    recording = read(content, sensor="mat")
    np.testing.assert_array_equal(recording.samples, FRAMES)
    assert recording.rate_hz == 2


def test_acqknowledge_scales_its_counts_and_keeps_its_pauses(read):
    recording = read(acq([(0, START), (100, START + timedelta(seconds=60))]), channels=("ECG",))
    assert recording.samples[:, 0].tolist() == (np.arange(240) / 2 + 1).tolist()
    assert recording.times[99:101].tolist() == [0.99, 60]
    assert "segments are joined" in read(acq([(0, START), (100, START)]), channels=("ECG",)).said


def test_hdf5_never_reads_another_file(read, tmp_path):
    VALUES.tofile(other := tmp_path / "other")
    with h5py.File(path := tmp_path / "night.h5", "w") as file:
        file.create_dataset("film", VALUES.shape, float, external=[(other, 0, VALUES.nbytes)])
    with pytest.raises(ReadError, match="kept in another file"):
        read(path, rate_hz=50)


def test_an_unwritten_array_of_any_size_is_refused_at_once(read, tmp_path):
    with h5py.File(path := tmp_path / "night.h5", "w") as file:
        file.create_dataset("film", (10**12,), float, chunks=(1000,))
    with pytest.raises(ReadError, match="more than 2,000,000,000 values"):
        read(path, rate_hz=50)


def test_an_array_of_several_columns_can_be_chosen_by_its_name(read):
    content = hdf5({"first": np.column_stack([VALUES, -VALUES]), "other": np.arange(600.0) % 7})
    with pytest.raises(AmbiguityError) as question:
        read(content, rate_hz=50)
    shapes = [read(content, rate_hz=50, channels=(name,)).samples.shape for name in question.value.choices]
    assert shapes == [(120, 2), (600, 1)]


@pytest.mark.parametrize(
    ("kind", "reader", "library", "named"),
    [
        ("OpenSignals", "hdf5", "h5py", "HDF5"),
        ("MATLAB 7.3", "hdf5", "h5py", "MATLAB 7.3"),
        ("Parquet with a rate", "parquet", "pyarrow", "Parquet"),
        ("TDMS waveform", "tdms", "nptdms", "LabVIEW TDMS"),
        ("AcqKnowledge", "biopac", "bioread", "BIOPAC AcqKnowledge"),
    ],
)
def test_a_format_whose_extra_is_missing_is_named(read, monkeypatch, kind, reader, library, named):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"analytics.readers.formats.{reader}", raising=False)
    with pytest.raises(ReadError, match=rf"reading {named} files .*pip install .*{library}$") as refusal:
        read(WAVEFORMS[kind])
    assert sys.executable in str(refusal.value)


@pytest.mark.parametrize("kind", ["OpenSignals", "Parquet with stamps", "TDMS waveform", "AcqKnowledge"])
def test_a_file_that_is_cut_short_gives_its_start_or_our_own_error(read, kind):
    for size in np.linspace(20, len(WAVEFORMS[kind]) - 60, 6).astype(int):
        with suppress(ReadError):
            samples = read(WAVEFORMS[kind][:size], channels=("channel_2" if kind == "OpenSignals" else "film",))
            samples = samples.samples[:, 0]
            np.testing.assert_array_equal(samples, VALUES[: len(samples)])
