import gzip
import io
import sys
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.readers import AmbiguityError, ReadError, limits
from tests.analytics.readers.test_resavings import FILES, table


def rows(pattern):
    return "".join(pattern.format(t=row / 50, n=row, a=row * 37 % 90 + 10, b=row * 53 % 900 + 100) for row in range(60))


@pytest.mark.parametrize(
    ("text", "options", "option", "answer", "first"),
    [
        (rows("{a}\n"), {}, "rate_hz", 50, 10),
        ("time,left,right\n" + rows("{t},{a},{b}\n"), {"sensor": "piezo"}, "channels", ("RIGHT",), 100),
        ("time,value\n" + rows("{n},{a}\n"), {}, "time_unit", "ms", 10),
        ("time,value\n" + rows('{n}0,"5,{b}"\n'), {}, "decimal", "point", 5100),
        ("time;value\n" + rows("{n}0;5.{b}\n"), {}, "decimal", "comma", 5100),
        (rows("{a},{b}\n"), {"rate_hz": 50}, "decimal", "comma", 10.1),
        ("time,value\n" + rows("{t},{a}\n"), {"rate_hz": 100}, "time_column", "none", 10),
        ("time,value\n" + rows("1.47382E+12,{a}\n"), {"rate_hz": 100}, "time_column", "none", 10),
        (rows("0," * 71 + "0\n"), {"sensor": "mat", "rate_hz": 1}, "grid", (12, 6), 0),
    ],
    ids=lambda value: value[:14] if isinstance(value, str) else "",
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, options, option, answer, first):
    with pytest.raises(AmbiguityError) as question:
        read(text, **options)
    assert question.value.option == option
    assert read(text, **options, **{option: answer}).samples.flat[0] == first


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        ("time,value\n", "no numbers"),
        ("time\n" + rows("{t}\n"), "no column of numbers"),
        ("time,value\n" + rows("{n},02,{a},5\n"), "semicolons"),
        ("time,value\n" + rows("0,{n},{a}\n"), "semicolons"),
        ("time,sensor,value\n" + rows("{t},left,{a}\n{t},right,{b}\n"), "take turns"),
        ("time,value\n" + rows("{t} sec,{a}\n"), "holds '0.0 sec'"),
        ("time,value\n" + rows("{t},{a}\n") + rows("{t},{b}\n"), "same times again"),
        (table() + rows("{t},1,{b}\n")[:200], "has 3 cells"),
        (table() + rows("{t},{a} mV\n")[:200], "line 122 has '10 mV' in column 'value'"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xlsx"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "MATLAB 7.3 file is damaged"),
        (bytes(range(256)) * 9, "neither text nor"),
        (b"\x93NUMPY\x01\x00", "damaged"),
        (FILES["tekscan"][0], "holds a mat's frames"),
        ("time,value\n0,1\n0.02,2\n0.04,1\n0.06,3\n2000000,2\n", "14 days"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(read, content, cause):
    with pytest.raises(ReadError, match=cause):
        read(content, sensor="piezo")


def test_a_damaged_sample_keeps_its_place_and_is_reported(read):
    recording = read(rows("{a}\n") + "4x7\nNaN\n" + rows("{a}\n"), rate_hz=10)
    assert recording.times[59:61].tolist() == [5.9, 6.2]
    assert "line 61 has '4x7'" in recording.said


def test_unpacking_stops_at_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1 << 20)
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.csv", b"0\n" * (1 << 20))
    for content in (gzip.compress(b"0\n" * (1 << 20)), zipped.getvalue()):
        with pytest.raises(ReadError, match="unpacked, is over the limit of 1 MB"):
            read(content, rate_hz=50)


def test_pickled_objects_are_never_loaded(read, tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}]), allow_pickle=True)
    with pytest.raises(ReadError, match="not safe"):
        read(tmp_path / "objects.npy", rate_hz=50)


def test_a_missing_extra_gives_the_install_command(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymseed", None)
    monkeypatch.delitem(sys.modules, "analytics.readers.formats.miniseed", raising=False)
    with pytest.raises(ReadError, match=r"pip install pymseed$"):
        read(b"MS\x03" + bytes(100))


SHAKE = "".join(f"{{'EHZ', {1580372810 + i / 4:.3f}, 5, 6, 7}}\n" for i in range(9))
SEEDS = [text[:1500] for text, _ in FILES.values()] + [SHAKE]
SCRAPS = [
    *',;\t\n "-.:0B',
    "\n\n",
    "1e400",
    "9" * 30,
    "nan",
    "²",
    "٣",
    "Rows:,0\n",
    "12:00:00",
    "31/12/2024 ",
    "+99:99",
]
EDITS = st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 400), st.sampled_from(SCRAPS) | st.text()), max_size=6)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "sensor": st.sampled_from(["piezo", "mat", "load-cells"]),
        "rate_hz": st.sampled_from([2, 50]),
        "grid": st.sampled_from([(12, 8), (0, 8), (1, 1)]),
        "time_column": st.sampled_from(["1", "2", "none"]),
        "channels": st.sampled_from([("1",), ("2", "1")]),
        "zone": st.just("Europe/Oslo"),
    },
)


@settings(max_examples=100)
@given(st.sampled_from(SEEDS), EDITS, OPTIONS)
def test_damaged_text_gives_a_recording_or_our_own_error(read, text, edits, options):
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    with suppress(ReadError):
        read(text, **options)


@given(st.lists(st.floats() | st.integers(0, 30), min_size=1, max_size=40), st.binary(max_size=60))
def test_any_stamps_and_any_bytes_give_a_recording_or_our_own_error(read, stamps, junk):
    for content in ("time,value\n" + "".join(f"{stamp},{i % 3}\n" for i, stamp in enumerate(stamps)), junk):
        with suppress(ReadError):
            read(content)
