"""A small network in the form that is quickest for the few rows of one step."""

from functools import lru_cache

import numpy as np

from analytics.compiled import compiled
from analytics.models.products import COLUMNS, ROWS, add_products
from analytics.models.store import Model


class Network:
    """Gives what `inference.mlp_outputs` does, as (rows, outputs) from (rows, features)."""

    def __init__(self, model: Model) -> None:
        arrays = model.arrays
        self._mean = arrays["mean"].astype(float)
        layers, inputs, padding = [], len(self._mean), 0
        for number in range(sum(name.startswith("weights") for name in arrays)):
            weights = arrays[f"weights{number}"].astype(float)
            weights = weights if number else arrays["projection"] @ weights
            if len(weights) != inputs:
                raise ValueError(f"The layers of the {model.name} model do not fit one another.")
            inputs = weights.shape[1]
            layer = np.pad(np.vstack([arrays[f"bias{number}"], weights]), ((0, padding), (0, -inputs % COLUMNS)))
            layers.append(layer.astype(np.float32))
            padding = -inputs % COLUMNS
        self._layers, self._outputs = tuple(layers), inputs

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return _outputs(np.ascontiguousarray(rows, float), self._mean, self._layers, self._outputs)


@lru_cache(maxsize=32)
def network_of(model: Model) -> Network:
    """One for all beds, so that its weights stay in the processor's cache."""
    return Network(model)


@compiled
def _outputs(rows: np.ndarray, mean: np.ndarray, layers: tuple[np.ndarray, ...], count: int) -> np.ndarray:
    """Each layer is its bias, and then its weights from each input."""
    if rows.shape[1] != len(mean):
        raise ValueError("The model was made for another number of features.")
    height = len(rows) + -len(rows) % ROWS
    values, outputs = np.zeros((len(mean), height), np.float32), np.empty((len(rows), count))
    for row in range(len(rows)):
        for feature in range(len(mean)):
            values[feature, row] = rows[row, feature] - mean[feature]
    for layer in layers:
        width, starts = len(layer[0]), np.empty(len(values), np.intp)
        for unit in range(len(values)):
            starts[unit] = (1 + unit) * width
        sums = np.zeros((height, width), np.float32)
        add_products(sums, values, layer, starts)
        values = np.zeros((width, height), np.float32)
        for row in range(len(rows)):
            for unit in range(width):
                value = sums[row, unit] + layer[0, unit]
                # The ReLU, written so that NaN passes.
                values[unit, row] = 0 if value < 0 else value
            for unit in range(min(count, width)):
                outputs[row, unit] = sums[row, unit] + layer[0, unit]
    return outputs
