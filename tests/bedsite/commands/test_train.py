import sys

import edfio
import numpy as np
import pytest

from analytics import models, training
from analytics.config import Orientation
from analytics.training import examples
from bedsite.cli import main


def write_recording(folder, seed):
    simulator, path = examples.restless_simulator(3 * seed + 2, 250), folder / f"bed-{seed}.csv"
    np.savetxt(path, np.column_stack(simulator.read(0, 250)), "%.3f", ",", header="time,film", comments="")
    spans = examples.reliability_spans(simulator.truth.script.episodes, 250)
    path.with_suffix(".labels.csv").write_text("start,end,label\n" + "".join(f"{a},{b},{c}\n" for a, b, c in spans))
    return str(path)


def train(name, files, folder):
    return main(["train", name, "--labelled", *files, "--sensor", "piezo", "--out", str(folder)])


def test_labelled_recordings_give_a_model_tested_on_other_people(tmp_path, capsys):
    assert train("reliability-svm", [write_recording(tmp_path, seed) for seed in range(4)], tmp_path) == 0
    model = models.read(tmp_path / "reliability-svm.npz")
    assert model.card.figures["accuracy, people held out"] > 0.8
    assert f"version {model.version}" in capsys.readouterr().out


def test_an_exported_mat_is_learned_the_way_it_lay(tmp_path, monkeypatch):
    cells = [
        edfio.EdfSignal(np.arange(1.0, 9), 1, label=f"r{row}c{column}", transducer_type="head=left mirrored=1")
        for row in range(1, 5)
        for column in range(1, 5)
    ]
    edfio.Edf(cells, recording=edfio.Recording(additional=["Bedsite-1", "sensor=mat"])).write(tmp_path / "mat.edf")
    (tmp_path / "mat.labels.csv").write_text("start,end,label\n0,4,supine\n4,8,left\n")
    taught = []
    monkeypatch.setattr(
        training, "train", lambda name, recordings, seed: taught.extend(recordings) or models.load(name)
    )
    flags = ["--labelled", str(tmp_path / "mat.edf"), "--sensor", "mat", "--out", str(tmp_path)]
    assert main(["train", "posture", *flags]) == 0
    assert [recording.config.orientation for recording in taught] == [Orientation("left", mirrored=True)]


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("start,end,label\n0,5,reliable\n9,3,reliable\n", "line 3"),
        ("from,to\n1,2\n", "expected start and end"),
        ("start,end,label\n0,5,fine\n", "no span labelled reliable or unreliable"),
    ],
)
def test_bad_labels_are_refused_with_the_cause(tmp_path, capsys, labels, cause):
    path = write_recording(tmp_path, 0)
    (tmp_path / "bed-0.labels.csv").write_text(labels)
    assert train("reliability-svm", [path], tmp_path) == 1
    assert cause in capsys.readouterr().err


def test_without_torch_the_message_says_how_to_get_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "analytics.training.networks", raising=False)
    monkeypatch.delattr(training, "networks", raising=False)
    assert train("reliability-rnn", [write_recording(tmp_path, 0)], tmp_path) == 1
    assert "pip install torch" in capsys.readouterr().err


def test_a_folder_without_the_public_data_is_named(tmp_path, capsys):
    assert main(["train", "reliability-svm", "--data", str(tmp_path), "--out", str(tmp_path)]) == 1
    assert "holds no breathing/*.csv" in capsys.readouterr().err
