import io
import json
import zipfile

import numpy as np
import pytest

from analytics.models import Card, Model, ModelError, load, read, save

CARD = Card(purpose="A test.", learned_from="Nothing.", limits="Many.", figures={"accuracy": 0.5})
MODEL = Model(
    "toy", {"weights": np.arange(6, dtype=np.float16).reshape(2, 3).T, "bias": np.array(0.5)}, CARD, {"hz": 10}
)


@pytest.fixture
def path(tmp_path):
    save(MODEL, tmp_path / "toy.npz")
    return tmp_path / "toy.npz"


def rewrite(path, name, content):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()} | {name: content}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)


def test_a_saved_model_comes_back_whole(path):
    model = load("toy", {"toy": str(path)})
    assert (model.version, model.card, model.settings) == (MODEL.version, CARD, {"hz": 10})
    assert np.array_equal(model.arrays["weights"], MODEL.arrays["weights"])


def test_a_transposed_matrix_is_read_in_the_layout_that_the_compiled_networks_take(path):
    assert not MODEL.arrays["weights"].flags.c_contiguous
    assert read(path).arrays["weights"].flags.c_contiguous


@pytest.mark.parametrize(("array", "cause"), [(np.array(0.6), "checksum"), (np.array([{}]), "pickle")])
def test_changed_or_pickled_weights_are_refused(path, array, cause):
    np.save(buffer := io.BytesIO(), array)
    rewrite(path, "bias.npy", buffer.getvalue())
    with pytest.raises(ModelError, match=cause):
        read(path)


def test_a_later_format_is_refused(path):
    rewrite(path, "header.json", json.dumps({"format": 2}))
    with pytest.raises(ModelError, match="format 2"):
        read(path)


def test_a_cut_file_a_missing_one_and_the_wrong_model_are_named(path):
    with pytest.raises(ModelError, match="holds a toy model"):
        load("fall", {"fall": str(path)})
    with pytest.raises(ModelError, match="no toy model"):
        load("toy")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ModelError, match="not a usable model"):
        read(path)
