"""The shortcuts for clean lines and steady clocks give exactly what the careful way gives."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.readers import ReadError, limits, retiming
from analytics.readers.text import clean, lines
from analytics.readers.text.numbers import parse_number
from analytics.readers.text.rows import RowParser

NUMBERS = st.from_regex(r"-?[0-9]{0,9}(\.[0-9]{1,6})?", fullmatch=True).filter(lambda cell: cell.strip("-"))


def quickly(cells, mark):
    content, starts, ends = clean.find_cells("\n".join(cells), ";")
    return clean.plain_numbers(content, starts.ravel(), ends.ravel(), mark)


@given(st.lists(NUMBERS, min_size=1, max_size=8))
def test_plain_numbers_are_the_floats_to_the_bit(cells):
    assert quickly(cells, ".").tobytes() == np.array(list(map(float, cells))).tobytes()


@given(st.lists(st.text("-+.,0179e ²", max_size=20), min_size=1, max_size=2), st.sampled_from(["point", "comma"]))
def test_other_cells_are_parsed_alike_or_declined(cells, mark):
    if (values := quickly(cells, "." if mark == "point" else ",")) is not None:
        assert values.tolist() == [parse_number(cell, mark) for cell in cells]


def outcome(read, text):
    try:
        recording = read(text, sensor="load-cells")
    except ReadError as error:
        return str(error)
    return recording.times.tobytes(), recording.samples.tobytes(), recording.start, recording.notes


START = datetime(2024, 3, 25, 23, 59, 57, tzinfo=UTC)
STAMPS = [
    lambda t: f"{t:.2f}",
    lambda t: f"{START.timestamp() + t:.6f}",
    lambda t: (START + timedelta(seconds=t)).isoformat(),
    lambda t: f"{START + timedelta(seconds=t):%H:%M:%S.%f}",
    lambda t: f"{START + timedelta(seconds=t):%d/%m/%Y;%H:%M:%S.%f}",
]
SCRAPS = [*";;\n -.,:7e#", "", "\n\n", ";5\n", "nan", "1e3", " -> ", "é"]


@settings(max_examples=25)
@given(
    st.sampled_from(STAMPS),
    st.sampled_from([";", ",", "\t", " ", "   ", "comma"]),
    st.sampled_from([0, 0, 0.004, 0.03]),
    st.lists(st.tuples(st.integers(800, 5000), st.integers(0, 2), st.sampled_from(SCRAPS)), max_size=3),
    st.randoms(use_true_random=True),
)
def test_a_file_reads_the_same_without_the_shortcuts(read, stamp, separator, jitter, edits, random):
    times = [row / 50 + 9 * (row > 200) + jitter * random.random() for row in range(300)]
    text = "".join(f"{stamp(t)};{random.uniform(-99, 99):.2f};{random.randrange(5000)}\n" for t in times)
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    text = text.replace(".", ",") if separator == "comma" else text.replace(";", separator)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_CHUNK_CHARACTERS", 900)
        patch.setattr(limits, "BLOCK_ROWS", 120)
        quick = outcome(read, text)
        patch.setattr(RowParser, "_quickly", lambda *_: None)
        patch.setattr(retiming, "_rises", lambda *_: False)
        patch.setattr(retiming, "_keeps_to", lambda *_: False)
        assert quick == outcome(read, text)


@pytest.mark.parametrize("stamp", STAMPS)
def test_clean_lines_take_the_fast_path(read, stamp, monkeypatch):
    monkeypatch.delattr(RowParser, "_carefully")
    assert read("".join(f"{stamp(row / 50)};{row * 37 % 91}.5\n" for row in range(300))).seconds == 5.98
