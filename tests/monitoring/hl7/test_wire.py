from datetime import UTC, date, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitoring.hl7.wire import adt as events
from monitoring.hl7.wire import mllp, parsing, times
from tests.monitoring.hl7.messages import adt


def subject(data):
    return events.read(parsing.parse(data), "A01", "MR", "").subjects[0]


@pytest.mark.parametrize(
    ("charset", "encoding", "name"),
    [
        ("UNICODE UTF-8", "utf-8", "Nguyễn"),
        ("8859/1", "cp1252", "Šimek-Müller"),
        ("8859/2", "iso8859-2", "Łęcka"),
        ("8859/5", "iso8859-5", "Иванова"),
        ("8859/15", "iso8859-15", "Cœur"),
        ("", "utf-8", "Müller"),
        ("", "latin-1", "Müller"),
        # The second byte of 四 is that of the field separator.
        ("BIG-5", "big5", "四功"),
        ("GB 18030-2000", "gb18030", "王"),
        ("~ISO IR87", "iso2022_jp", "山本"),
    ],
)
def test_character_sets(charset, encoding, name):
    read = subject(adt("A01", "A", name=f"{name}^Ada", charset=charset, encoding=encoding))
    assert (read.family_name, read.given_name) == (name, "Ada")


@pytest.mark.parametrize(("charset", "why"), [("UNICODE UTF-8", "not in the character set"), ("X", "not supported")])
def test_a_name_is_never_guessed_from_the_wrong_bytes(charset, why):
    with pytest.raises(parsing.RefusalError, match=why):
        subject(adt("A01", "A", name="Müller", charset=charset, encoding="latin-1"))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r"A\T\B\S\C\F\D\R\E\E\F", "A&B^C|D~E\\F"),
        (r"M\XC3BC\ller", "Müller"),
        (r"M\XFC\ller", "Müller"),
        (r"\H\Ng\N\ \X00\\.sp999999999\a", "Ng a"),
        ("O\\Neill", "O\\Neill"),
        ("Berg&van den&Berg", "Berg"),
        ("Alias^^^^^^A~Legal^^^^^^L", "Legal"),
        ("Two\nlines", "Two lines"),
    ],
)
def test_names(written, meant):
    assert subject(adt("A01", "A", name=written)).family_name == meant


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=30).filter(lambda t: t != '""'))
def test_what_is_escaped_is_read_back(name):
    assert subject(adt("A01", "A", name=parsing.escaped(name))).family_name == name


@pytest.mark.parametrize("ending", [b"\r", b"\n", b"\r\n"])
@pytest.mark.parametrize("marks", [b"|^~\\&", b"#$*!@"])
def test_any_delimiters_and_line_endings(ending, marks):
    data = adt("A01", "9^^^^SS~A^^^^MR", "Birch&1^7^1").translate(bytes.maketrans(b"|^~\\&", marks))
    read = subject(b"\xef\xbb\xbf" + data.replace(b"\r", ending))
    assert (read.number, str(read.location), read.given_name) == ("A", "Birch^7^1", "Ada")


def test_a_stored_event_is_read_back():
    event = events.read(parsing.parse(adt("A01", "A", "Birch^7^1")), "A01", "MR", "")
    assert events.Event.from_stored(event.stored()) == event


@pytest.mark.parametrize(
    ("text", "now", "meant"),
    [
        ("202607011200", "2026-07-02", "2026-07-01T11:00"),
        ("20260701120030.5-0030", "2026-07-02", "2026-07-01T12:30:30.5"),
        ("202610250130", "2026-10-25T00:31", "2026-10-25T00:30"),
        ("202610250130", "2026-10-25T01:31", "2026-10-25T01:30"),
        ("20260701", "2026-07-02", None),
        ("202613011200", "2026-07-02", None),
        ("000101010000+1400", "2026-07-02", None),
    ],
)
def test_times(text, now, meant):
    found = times.moment(text, ZoneInfo("Europe/London"), datetime.fromisoformat(now).replace(tzinfo=UTC))
    assert (found and found.time) == (meant and datetime.fromisoformat(meant).replace(tzinfo=UTC))


def test_a_date_filled_with_zeros_is_partial():
    assert times.days("19611200") == (date(1961, 12, 1), date(1961, 12, 31))
    assert times.days("19610000") == (date(1961, 1, 1), date(1961, 12, 31))


@given(st.lists(st.sampled_from([b"\x0b", b"\x1c", b"\r", b"a", b"bc"])).map(b"".join), st.sets(st.integers(0, 40)))
def test_frames_do_not_depend_on_how_the_bytes_are_cut(data, cuts):
    framer = mllp.Framer()
    cut = [frame for start, end in pairwise([0, *sorted(cuts), None]) for frame in framer.feed(data[start:end])]
    assert cut == [part.rpartition(b"\x0b")[2] for part in data.split(b"\x1c")[:-1] if b"\x0b" in part]
