import json

import pytest

from bedsite.cli import main

TABLE = "subject,reference,estimate\nA,60,61.5\nA,62,62.5\nB,70,74\nB,71,74.5\nC,80,79\nC,81,\nC,82,82\n"


@pytest.fixture
def run(tmp_path, capsys):
    def run_(text, *flags):
        (path := tmp_path / "pairs.csv").write_text(text)
        return main(["agreement", str(path), *flags]), *capsys.readouterr()

    return run_


def test_the_json_holds_the_limits(run):
    found = json.loads(run(TABLE, "--json")[1])
    # Balanced, so an analysis of variance gives the same: mean squares of 9.2917 between and 0.375 within.
    sd = ((9.291667 - 0.375) / 2 + 0.375) ** 0.5
    expected = (17 / 12, 17 / 12 - 1.96 * sd, 17 / 12 + 1.96 * sd)
    assert (found["bias"], found["lower"], found["upper"]) == pytest.approx(expected, abs=1e-3)
    assert found["coverage"] == pytest.approx(6 / 7)
    assert found["by"]["subject"]["B"]["mae"] == 3.75


def test_methods_stand_side_by_side_and_their_names_stay_text(run):
    rows = [f"{who},[red]{method},60,{60 + size + who}" for method, size in [("a", 1), ("b", 8)] for who in range(3)]
    table = "\n".join(["Subject,Method,Reference (bpm),Estimate", *rows])
    assert {name: one["bias"] for name, one in json.loads(run(table, "--json")[1])["methods"].items()} == {
        "[red]a": 2,
        "[red]b": 9,
    }
    assert all(text in run(table, "--within", "3")[1] for text in ("[red]a", "[red]b", "Within 3", "classic"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("subject,reference,estimate\n", "no rows"),
        ("subject,reference,guess\nA,1,2\n", "no column called estimate"),
        ("subject,reference,estimate\nA,60,61\n", "limits need 2 rows"),
        (TABLE + "D,sixty,61\n", "line 9 has 'sixty' in column 'reference'"),
        (TABLE + "D,60,inf\n", "line 9 has 'inf'"),
        (TABLE + ",60,61\n", "line 9 has no subject"),
        (TABLE + "D,60,5,61,5\n", "line 9 has 5 cells"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(run, text, cause):
    code, printed, error = run(text)
    assert (code, printed) == (1, "")
    assert cause in error


@pytest.mark.parametrize(
    "foot",
    [
        "Total,506,433.5\n",
        "Grand total:,,x\nN,7,6\nMax,82,82\n",
        "Yhteensä,506,433.5\n",
        ",506,433.5\n",
        "C Mean,81,80\n",
    ],
)
def test_a_total_is_left_out_and_named(run, foot):
    _, printed, said = run(TABLE + foot, "--json")
    assert printed == run(TABLE, "--json")[1]
    assert "Left out as a total or summary, and no subject: line 9" in said
    assert "line 9" in run(TABLE + foot)[1]


@pytest.mark.parametrize(
    "foot", ["Mean±SD,,66 ± 4,67 ± 4", "Durchschnitt,,66,67.5", "Keskiarvo,,66,67.5", "B,Total,138,141"]
)
def test_other_summaries_are_left_out(run, foot):
    table = "subject,posture,reference,estimate\nA,left,60,61\nA,left,66,68\nB,left,68,70\nB,left,70,71\n"
    assert run(f"{table}{foot}\n", "--json")[1] == run(table, "--json")[1]


def test_a_row_with_no_reference_is_named(run):
    assert "Left out for having no reference: line 9." in run(TABLE + "C,n/a,61\n")[1]


def test_a_subject_called_max_is_no_summary(run):
    assert json.loads(run(TABLE + "Max,60,61\n", "--json")[1])["subjects"] == 4


def test_labels_are_one_whatever_their_case_or_code_page(tmp_path, capsys):
    rows = ["A;supine;60;61", "a;SUPINE;60;63", "B;supine.;60;62", "B;Lewy bok łóżka;60;60", "A;lewy  bok ŁÓŻKA;60;59"]
    (path := tmp_path / "pairs.csv").write_text("\n".join(["subject;posture;reference;estimate", *rows]), "cp1250")
    main(["agreement", str(path), "--json"])
    printed, said = capsys.readouterr()
    found = json.loads(printed)
    assert {name: one["pairs"] for name, one in found["by"]["posture"].items()} == {"supine": 3, "Lewy bok łóżka": 2}
    assert found["subjects"] == 2
    assert "'SUPINE' as 'supine'" in said
    assert "cp1250" in said
