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
            layer = np.pad(np.vstack([arrays[f"bias{number}"], weights]), ((0, padding), (0, -inputs % ROWS)))
            layers.append(layer.astype(np.float32))
            padding = -inputs % ROWS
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
    width = len(rows) + -len(rows) % COLUMNS
    values = np.zeros((len(mean), width), np.float32)
    for row in range(len(rows)):
        for feature in range(len(mean)):
            values[feature, row] = rows[row, feature] - mean[feature]
    for number in range(len(layers)):
        layer, starts = layers[number], np.empty(len(values), np.intp)
        sums = np.empty((layer.shape[1], width), np.float32)
        for unit in range(len(sums)):
            for row in range(width):
                sums[unit, row] = layer[0, unit]
        for unit in range(len(values)):
            starts[unit] = unit * width
            for row in range(width if number else 0):
                # The ReLU, written so that NaN passes.
                values[unit, row] = 0 if values[unit, row] < 0 else values[unit, row]
        add_products(sums, layer[1:], values, starts)
        values = sums
    outputs = np.empty((len(rows), count))
    for row in range(len(rows)):
        for unit in range(count):
            outputs[row, unit] = values[unit, row]
    return outputs
