from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from accounts.models import Entry
from analytics.readers import ReadError
from bedsite.cli import main
from monitoring.lists.sheets import MAX_BYTES, MAX_ROWS
from patients.models import Bed, Ward
from tests.monitoring.lists.sheets import faults, imported, plan_of, workbook

pytestmark = pytest.mark.django_db
PLAIN = "ward,bed,time_zone\nSüd,1,Europe/Berlin\nSüd,Side room,\n"


def beds():
    return [(bed.ward.name, bed.name, bed.ward.time_zone) for bed in Bed.objects.all()]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        PLAIN.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
        "Beds of the hospital\n\nBed No.,Floor,TIME ZONE,Unit\n 1.0 ,2,,Süd \n\nSide\xa0 room,2,europe/berlin,SÜD\n",
        'Ward name\tBed (as on the door)\tTZ\nSüd\t="1"\tEurope/Berlin\nSu\u0308d\tSide room\nSüd\tSide room\n',
    ],
    ids=["plain", "utf-16", "excel", "untidy", "repeated row"],
)
def test_beds_come_out_the_same_however_the_list_was_saved(content):
    imported("beds", content)
    assert beds() == [("Süd", "1", "Europe/Berlin"), ("Süd", "Side room", "Europe/Berlin")]
    assert not plan_of("beds", PLAIN).has_work


def test_a_workbook_gives_the_sheet_of_this_list_and_its_row_numbers(tmp_path):
    rows = [["Beds"], [], ["Ward", "Bed", "Time zone"], [7, 1.0, "UTC"], [7, "02"], [7, datetime(2026, 1, 2)]]  # noqa: DTZ001
    path = workbook(tmp_path / "all.xlsx", Staff=[["username", "role"]] * 50, **{"Bed list": rows})
    plan = plan_of("beds", path.read_bytes())
    assert [step.text for step in plan.steps[:2]] == ["7, bed 1.", "7, bed 02."]
    assert list(faults(plan)) == [6]
    assert "turned into a date" in faults(plan)[6]


def test_a_bed_that_lost_or_gained_a_zero_is_the_same_bed(ward):
    for name in ("01", "2", "A3"):
        ward.beds.create(name=name)
    assert not plan_of("beds", "ward,bed\nbirch,1\nBirch,02\nBirch,a03\n").has_work


def test_names_with_a_point_are_kept_where_the_ward_uses_them(ward):
    imported("beds", "ward,bed\nBirch,2.0\nBirch,2.1\nBirch,2.01\nBirch,20\n")
    assert {bed.name for bed in ward.beds.all()} == {"2.0", "2.1", "2.01", "20"}


def test_every_bad_row_is_named_and_nothing_is_imported(ward):
    rows = {
        "Birch,5,,1": "",
        "Birch,05,,1": "Row 3 already has bed 5",
        "Birch,5,,2": "Row 3 already has bed 5",
        ",6,,": "ward is missing",
        "Birch,,,": "bed is missing",
        "Brich,7,,": "Did you mean “Birch”?",
        "Birch,8,Asia/Tokyo,": "Birch is in Europe/London",
        "Elm,1,EST,": "not a time zone",
        "Oak,1,UTC,": "",
        "Oak,2,Asia/Tokyo,": "one time zone",
        f"Birch,{'x' * 21},,": "at most 20 characters",
        f"{'x' * 81},1,UTC,": "at most 80 characters",
        "Birch,#REF!,,": "spreadsheet's error",
        "Birch,02-Jan,,": "turned into a date",
    }
    plan = plan_of("beds", "Our beds\nward,bed,time_zone,room\n" + "\n".join(rows))
    expected = {number: words for number, words in enumerate(rows.values(), 3) if words}
    assert faults(plan).keys() == expected.keys()
    assert all(words in faults(plan)[number] for number, words in expected.items()), faults(plan)
    assert (plan.apply(), beds(), Ward.objects.count()) == (False, [], 1)


def test_a_row_that_goes_bad_after_the_check_undoes_the_others(ward):
    plan = plan_of("beds", "ward,bed\nBirch,1\nBirch,2\n")
    ward.beds.create(name="2")
    assert (plan.apply(), list(faults(plan)), ward.beds.count()) == (False, [3], 1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("ward,room\nBirch,1\n", "needs a column headed bed"),
        ("ward,bed\n" + "Birch,1\n" * (MAX_ROWS + 1), "limit of 2,000 rows"),
        (" " * (MAX_BYTES + 1), "limit of 5 MB"),
    ],
    ids=["heading", "rows", "bytes"],
)
def test_a_file_that_is_no_such_list_is_refused_whole(content, words):
    with pytest.raises(ReadError, match=words):
        plan_of("beds", content)


_CELLS = st.sampled_from(["Birch", "1", "01", "1.0", "UTC", "", "piezo", "nurse", "a@b.org"]) | st.text(max_size=6)


@pytest.mark.parametrize("head", ["beds ward,bed,tz", "devices name,kind,ward,bed", "users username,email,role,wards"])
@given(rows=st.lists(st.lists(_CELLS, min_size=2, max_size=3), min_size=1, max_size=3))
def test_any_list_is_refused_or_imported_once(head, rows):
    noun, headings = head.split()
    content = "\n".join([headings, *map(",".join, rows)])
    with suppress(ReadError):
        if plan_of(noun, content).apply():
            again = plan_of(noun, content)
            assert (faults(again), again.has_work) == ({}, False)


def test_the_command_previews_imports_and_names_bad_rows(tmp_path, capsys, transactional_db):
    (path := tmp_path / "beds.csv").write_text(PLAIN)
    assert (main(["import", "beds", str(path), "--dry-run"]), beds()) == (0, [])
    assert "Row 3, new: Süd, bed Side room." in capsys.readouterr().out
    assert (main(["import", "beds", str(path)]), len(beds())) == (0, 2)
    assert Entry.objects.filter(route="import", subject__contains="Side room")
    path.write_text(PLAIN + "Süd,9,\nSüd,,\n")
    assert (main(["import", "beds", str(path)]), len(beds())) == (1, 2)
    assert "Row 5: The bed is missing." in capsys.readouterr().err
    assert main(["import", "beds", str(tmp_path / "absent.csv")]) == 1
