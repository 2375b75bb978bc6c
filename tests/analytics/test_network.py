from dataclasses import replace

import numpy as np
import pytest

from analytics import models
from analytics.models.inference import mlp_outputs
from analytics.models.network import Network


@pytest.mark.parametrize("name", ["pulse", "rhythm", "breathing", "bed-state"])
def test_the_compiled_network_gives_what_training_saw(name):
    model = models.load(name)
    rows = model.arrays["mean"] + 0.1 * np.random.default_rng(1).standard_normal((5, len(model.arrays["mean"])))
    assert Network(model)(rows) == pytest.approx(mlp_outputs(model.arrays, rows), rel=1e-3, abs=1e-3)


def test_a_model_or_a_row_of_the_wrong_shape_is_refused():
    model = models.load("rhythm")
    with pytest.raises(ValueError, match="another number of features"):
        Network(model)(np.zeros((1, 7)))
    with pytest.raises(ValueError, match="do not fit"):
        Network(replace(model, arrays={**model.arrays, "weights1": model.arrays["weights1"][1:]}))
