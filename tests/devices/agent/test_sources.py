import os
import struct
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.agent import iio
from devices.agent.sources import LineParser, SourceError, from_serial, from_stream


def test_lines_in_the_usual_forms():
    parser = LineParser((2,), mid_line=True)
    samples = [parser.feed(part) for part in (b"34,5\r\nHX711 ready\r\n1,2\r\na:3 b:-4.", b"5\r\n5\xff,6\n7\t8\n9")]
    np.testing.assert_array_equal(np.concatenate(samples), [[1, 2], [3, -4.5], [np.nan] * 2, [7, 8]])


@given(st.lists(st.binary() | st.text("0123456789.,-e \n:an").map(str.encode)))
def test_any_bytes_give_samples_of_the_right_shape(parts):
    parser = LineParser((2, 2))
    assert all(samples.shape[1:] == (2, 2) for part in parts if (samples := parser.feed(part)) is not None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"nan\n1e20\n", "missing, or beyond"),
        (b"ready\nsteady", "'ready' is not made of numbers"),
        ("512\n".encode("utf-16"), "not made of numbers"),
        (b"1" * 400_000, "KiB long"),
    ],
    ids=["no values", "words", "UTF-16", "no line ends"],
)
def test_a_stream_with_no_sample_names_the_cause(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with (tmp_path / "file").open() as file, pytest.raises(SourceError, match=cause):
        list(from_stream(file.fileno(), (1,)))


def test_a_byte_order_mark_costs_no_sample():
    assert LineParser((1,)).feed("7\n8\n".encode("utf-8-sig")).tolist() == [[7], [8]]


def test_a_serial_port_is_waited_for_and_read(tmp_path):
    board, port = os.openpty()
    with closing(from_serial(str(tmp_path / "tty"), 115200, (1,))) as source:
        assert next(source) is None
        (tmp_path / "tty").symlink_to(os.ttyname(port))
        assert next(source) is None
        os.write(board, b"12\r\n512\r\n")
        assert next(samples for samples in source if samples is not None).tolist() == [[512]]
    os.close(board)
    os.close(port)


@pytest.fixture
def converter(tmp_path, monkeypatch):
    """A stand-in for the kernel's files, laid out as its documentation says."""
    files = {"name": "adc", "buffer/enable": "0", "buffer/length": "2", "sampling_frequency": "1"}
    for index, (name, form) in enumerate(
        {"voltage0": "be:s12/16>>4", "voltage1": "le:s24/32>>0", "timestamp": "le:s64/64>>0"}.items()
    ):
        files |= {
            f"scan_elements/in_{name}_{key}": text
            for key, text in {"en": "1", "index": str(index), "type": form}.items()
        }
    for name, text in files.items():
        (path := tmp_path / "sys/iio:device0" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    (tmp_path / "iio:device0").write_bytes(
        b"".join(struct.pack(">h2x", a << 4 | 9) + struct.pack("<i", b) for a, b in [(-3, 70_000), (2047, -1)])
    )
    monkeypatch.setattr(iio, "DEVICES", tmp_path / "sys")
    monkeypatch.setattr(iio, "NODES", tmp_path)
    return tmp_path / "sys/iio:device0"


def test_an_iio_buffer_is_set_up_and_unpacked(converter):
    [samples] = iio.from_iio("adc", ["voltage1", "voltage0"], 80, None)
    assert samples.tolist() == [[70_000, -3], [-1, 2047]]
    settings = ("sampling_frequency", "scan_elements/in_timestamp_en", "buffer/enable")
    assert [(converter / name).read_text() for name in settings] == ["80", "0", "0"]


def test_a_wrong_iio_channel_lists_the_right_ones(converter):
    with pytest.raises(SourceError, match="has: timestamp, voltage0, voltage1"):
        next(iio.from_iio("iio:device0", ["accel_z"], 80, None))
