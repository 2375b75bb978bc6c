import json
import shlex
import subprocess
import sys
from itertools import chain

import numpy as np
import pytest

from analytics.simulator import Person, Simulator
from bedsite.cli import main
from tests.analytics.readers.troubles import TROUBLES


@pytest.fixture
def night(tmp_path):
    times, samples = Simulator("piezo", Person(hr=66, rr=14), [], seed=3, rate_hz=50).read(0, 60)
    np.savetxt(path := tmp_path / "night.csv", np.column_stack([times, samples]), "%.6g", ",", header="time,value")
    return str(path)


WITHOUT_DJANGO = """
import sys
from bedsite.cli import main
assert main(["analyse", sys.argv[1], "--sensor", "piezo", "--json"]) == 0
assert main(["agreement", sys.argv[2], "--json"]) == 0
assert "django" not in sys.modules
"""


@pytest.mark.slow
def test_the_json_of_analyse_and_of_agreement_needs_no_django(night, tmp_path):
    (pairs := tmp_path / "pairs.csv").write_text("subject,reference,estimate\nA,60,61\nB,70,73\n")
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_DJANGO, night, pairs])
    result, agreement = map(json.loads, printed.splitlines())
    assert agreement["bias"] == pytest.approx(2)
    assert {"readings", "intervals", "events"} <= result.keys()
    assert np.diff([reading["t"] for reading in result["readings"]]).max() <= 3
    assert result["readings"][-1]["rr"] == pytest.approx(14, abs=2)


def test_the_summary_is_the_default(night, capsys):
    assert main(["analyse", night, "--sensor", "piezo"]) == 0
    assert "0:01:00 at 50 Hz" in capsys.readouterr().out


def test_one_bad_file_names_its_flag_and_spares_the_rest(night, tmp_path, capsys):
    (bare := tmp_path / "bare.txt").write_text("1\n5\n2\n")
    assert main(["analyse", str(bare), night, "--sensor", "piezo", "--out", str(tmp_path / "out")]) == 1
    assert "bare.txt: the file gives neither times nor a sampling rate. Give --rate." in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["night.json"]


def test_results_never_overwrite_each_other(tmp_path, capsys):
    assert main(["analyse", "a/x.csv", "b/x.edf", "--sensor", "piezo", "--out", str(tmp_path)]) == 1
    assert "2 files would be written" in capsys.readouterr().err


@pytest.mark.parametrize("trouble", TROUBLES)
def test_following_the_first_advice_each_time_reads_the_file(trouble, tmp_path, capsys):
    content, options = TROUBLES[trouble]
    (path := tmp_path / "night").write_bytes(content.encode() if isinstance(content, str) else content)
    names = {"rate_hz": "--rate", "channels": "--channel", "time_column": "--time-column", "sensor": "--sensor"}
    flags = {"--sensor": "piezo"} | {names[name]: str(np.ravel(value)[0]) for name, value in options.items()}
    for asked in range(3):
        if main(["analyse", str(path), "--json", *chain(*flags.items())]) == 0:
            break
        assert asked < 2
        message = capsys.readouterr().err
        assert len(message) < 500
        advice = shlex.split(message.rpartition(". Give ")[2].rstrip(".\n").replace("HZ", "50").replace("NUMBER", "2"))
        flags |= {word: [*advice, "50"][i + 1] for i, word in enumerate(advice) if word.startswith("--")}
    assert asked > 0
    assert json.loads(capsys.readouterr().out)["rate_hz"] == 50


def test_a_file_in_a_zip_is_chosen_by_its_base_name(tmp_path, capsys):
    (path := tmp_path / "set.zip").write_bytes(TROUBLES["data set"][0])
    for part in ("film.csv", "FILM", "s9/film.csv"):
        assert main(["analyse", str(path), "--sensor", "piezo", "--part", part]) == 0
    assert main(["analyse", str(path), "--sensor", "piezo", "--part", "hr.csv"]) == 1
    assert "30 are named 'hr.csv'. Give --part set/s0/hr.csv | " in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags", "hr"),
    [
        ("arduino_ide_csv.txt", "piezo --decimal point", 72),
        ("arduino_plotter.txt", "piezo --rate 50", 72),
        ("one_row.csv", "piezo --rate 50", 72),
        ("opensignals.txt", "respiration", None),
        ("labchart.txt", "respiration", None),
        ("first_row_meta.csv", "respiration", None),
        ("counter_and_time_en.xlsx", "piezo", 72),
        ("phyphox.csv", "accelerometer", 72),
        ("imu_ax_ay_az.csv", "accelerometer", 72),
        ("many.zip", "piezo --rate 50 --part signal0.csv", 72),
    ],
)
def test_other_tools_layouts_give_their_rates(shared, capsys, name, flags, hr):
    assert main(["analyse", str(shared / "files" / name), "--json", "--sensor", *flags.split()]) == 0
    readings = json.loads(capsys.readouterr().out)["readings"]
    for vital, rate in {"hr": hr, "rr": 15}.items():
        if rate:
            assert np.median([one[vital] for one in readings if one[vital]]) == pytest.approx(rate, abs=1)
