"""A small network in the form that is quickest for the few rows of one step."""

from functools import lru_cache

import numpy as np

from analytics.compiled import compiled
from analytics.models.store import Model


class Network:
    """Gives what `inference.mlp_outputs` does, as (rows, outputs) from (rows, features)."""

    def __init__(self, model: Model) -> None:
        arrays = model.arrays
        count = sum(name.startswith("weights") for name in arrays)
        weights = [arrays[f"weights{layer}"].astype(float) for layer in range(count)]
        weights[0] = arrays["projection"] @ weights[0]
        self._mean = arrays["mean"].astype(float)
        self._widths = np.array([len(weights[0]), *(each.shape[1] for each in weights)])
        layers = [np.vstack([arrays[f"bias{layer}"], each]).ravel() for layer, each in enumerate(weights)]
        self._layers = np.concatenate(layers, dtype=np.float32)
        # The compiled loops check no index, and a site may bring a model of its own.
        if self._mean.shape != (self._widths[0],) or [len(each) for each in weights] != self._widths[:-1].tolist():
            raise ValueError(f"The layers of the {model.name} model do not fit one another.")

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return _outputs(np.ascontiguousarray(rows, float), self._mean, self._layers, self._widths)


@lru_cache(maxsize=32)
def network_of(model: Model) -> Network:
    """One for all beds, so that its weights stay in the processor's cache."""
    return Network(model)


@compiled
def _outputs(rows: np.ndarray, mean: np.ndarray, layers: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """`layers` holds each layer's bias, and then its weights from each input."""
    if rows.shape[1] != len(mean):
        raise ValueError("The model was made for another number of features.")
    outputs = np.empty((len(rows), widths[-1]))
    for row in range(len(rows)):
        values, start = np.empty(len(mean), np.float32), 0
        for at in range(len(mean)):
            values[at] = rows[row, at] - mean[at]
        for layer in range(1, len(widths)):
            sums = np.empty(widths[layer], np.float32)
            for at in range(len(sums)):
                sums[at] = layers[start + at]
            start += len(sums)
            for value in values:
                # This is the ReLU, written so that NaN passes.
                if layer == 1 or not value <= 0:
                    weights = layers[start:]
                    for at in range(len(sums)):
                        sums[at] += value * weights[at]
                start += len(sums)
            values = sums
        for at in range(len(values)):
            outputs[row, at] = values[at]
    return outputs
