import openpyxl
import pytest

from analytics.readers import Options, ReadError
from analytics.readers.tables import read_table


@pytest.fixture
def table_of(tmp_path):
    def read(content, encoding=None, **how):
        path = tmp_path / "table"
        if isinstance(content, list):
            book = openpyxl.Workbook()
            for row in content:
                book.active.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Options(encoding=encoding), **{"header": ("ward", "bed")} | how)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "Beds, as planned, for March\nBy: Estates, floor, two\n Ward ,BED\nEast wing,007\n\nSüd,3.101\n",
        "sep=;\r\n;\r\nward;bed;\r\nEast\u00a0wing;007\u200b;\r\n;;\r\nSu\u0308d;3.101;\r\n".encode("utf-16"),
        b'ward list\r\rward\tbed\r"East wing"\t"007"\r\rS\xfcd\t3.101',
        [["Beds", "March", "draft"], [], ["Ward", "Bed"], ["East wing", "007"], [], ["Süd", 3.101]],
        [["Beds"], [], ["ward;bed"], ["East wing;007"], [], ["Süd;3.101"]],
    ],
    ids=["titled", "sep line", "old Mac", "workbook", "one cell a line"],
)
def test_rows_keep_their_text_and_their_numbers_in_the_file(table_of, content):
    table = table_of(content)
    assert (table.find("ward"), table.find("bed"), table.find("zone")) == (0, 1, None)
    assert table.rows == [["East wing", "007"], ["Süd", "3.101"]]
    assert table.lines == [4, 6]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Zoë Müller-Façon", "côté", "37 °C", "O\u2019Neill"]),
        ("cp1250", ["Łóżko", "Dvořák"]),
        ("cp1251", ["Иванов", "лёжа"]),
        ("cp1254", ["Y\u0131lmaz", "Gündoğdu"]),
        ("cp850", ["Rücken", "côté"]),
        ("mac_roman", ["Rücken", "côté"]),
        ("gbk", ["仰卧", "左侧卧位"]),
        ("cp949", ["바로 누움", "왼쪽"]),
        ("cp932", ["あおむけ", "側臥位"]),
    ],
)
def test_an_old_code_page_is_recognised_and_named(table_of, encoding, names):
    table = table_of("".join(f"{name},1\n" for name in ["ward,bed\nA", *names]).encode(encoding))
    assert table.words(0)[1:] == names
    assert f"Took the encoding to be {encoding}" in table.notes[0]


def test_a_given_encoding_holds(table_of):
    table = table_of("ward,bed\nЛ,1\n".encode("koi8-r"), encoding="koi8-r")
    assert (table.words(0), table.notes) == (["Л"], [])


def test_a_stray_byte_does_not_garble_a_utf8_file(table_of):
    assert table_of("ward,bed\nSüd,1\nZo".encode() + b"\xeb,2\n").words(0) == ["Süd", "Zoë"]


def test_a_single_column_is_not_split_at_its_spaces(table_of):
    assert table_of("ward\nEast wing\nWest wing\n").rows == [["East wing"], ["West wing"]]


def test_a_row_over_two_lines_has_the_number_of_its_first(table_of):
    assert table_of('ward,bed\n"A\nB",1\nC,2\n').lines == [2, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('ward,bed\nA,1\n"B,2\nC,3\n', "line 3 cannot be read; is a quotation mark left open"),
        ("ward,bed\nA,1\nB,2,3\n", "line 3 has 3 cells"),
        ("ward,bed\n", "no rows below the header"),
        ("ward,bed\n" + "A,1\n" * 4, "limit of 3 rows"),
        ("ward,bed\n" + "A,1\n" * 400 + '"', "limit of 3 rows"),
    ],
    ids=["open quote", "wide row", "no rows", "one too many", "refused before the end"],
)
def test_a_refusal_names_its_cause(table_of, content, message):
    with pytest.raises(ReadError, match=message):
        table_of(content, most_rows=3)
