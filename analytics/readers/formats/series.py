"""An array in a file, with time as its first axis, read a few rows at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from analytics.readers import limits

# Gives anything that is sliced as an array is. Called for each block, so that a mapped file's pages do not pile up.
Loader = Callable[[], Any]


@dataclass(frozen=True, slots=True)
class Series:
    shape: tuple[int, ...]
    dtype: np.dtype
    rows: Callable[[slice], np.ndarray]
    # Where the file states them for this array.
    rate_hz: float | None = None
    start: datetime | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def series_of(load: Loader, axes: Sequence[int] | None = None) -> Series:
    """`axes` orders the stored axes. Those of length one are dropped, and a few long rows become columns."""
    shape = tuple(load().shape)
    kept = list(range(len(shape)) if axes is None else axes)
    if not (len(kept) == 3 and min(shape[axis] for axis in kept[1:]) > 1):
        kept = [axis for axis in kept if shape[axis] != 1]
    if len(kept) == 2 and shape[kept[0]] <= limits.CHANNELS < shape[kept[1]]:
        kept.reverse()

    def rows(wanted: slice) -> np.ndarray:
        index = tuple(
            0 if axis not in kept else wanted if axis == kept[0] else slice(None) for axis in range(len(shape))
        )
        return np.asarray(load()[index]).transpose([sorted(kept).index(axis) for axis in kept])

    return Series(tuple(shape[axis] for axis in kept), load().dtype, rows)


def matlab_series(load: Loader, axes: Sequence[int]) -> Series:
    """MATLAB's habit is rows, columns, frames. An image changes less from frame to frame than from cell to cell."""
    shape = [load().shape[axis] for axis in axes]
    if len(shape) != 3 or load().dtype.kind not in "iuf" or min(shape) < 2:
        return series_of(load, axes)
    corner = np.nan_to_num(np.asarray(load()[(slice(limits.MAT_SIDE),) * 3], np.float32)).transpose(axes)
    first, last = (np.abs(np.diff(corner, axis=axis)).mean() for axis in (0, 2))
    frames_last = shape[2] > limits.MAT_SIDE or (shape[0] <= limits.MAT_SIDE and last < first)
    return series_of(load, [axes[2], axes[0], axes[1]] if frames_last else axes)
