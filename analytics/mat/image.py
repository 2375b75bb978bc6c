"""From a mat's raw frame to the load that lies on it, whatever the mat's size, offset and faults."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analytics.config import Orientation

# Anticlockwise quarter turns that bring each edge of a frame to the top.
HEAD_EDGES = {"top": 0, "right": 1, "bottom": 2, "left": 3}
# Larger mats are analysed on a grid of at most this many cells.
WORKING_CELLS = 2048
# A body and its bedding leave at least this share of a mat unloaded.
_UNLOADED_PERCENT = 30
# Beyond this a value is garbage, and its square would overflow.
_LARGEST_VALUE = 1e12


def upright(frames: np.ndarray, orientation: Orientation) -> np.ndarray:
    """A view of (..., rows, columns) frames as seen from above, with the head at row 0."""
    if orientation.head not in HEAD_EDGES:
        raise ValueError(f"The head end must be one of {', '.join(HEAD_EDGES)}, not {orientation.head!r}.")
    turned = np.rot90(frames, HEAD_EDGES[orientation.head], axes=(-2, -1))
    return turned[..., ::-1] if orientation.mirrored else turned


def filled(frames: np.ndarray) -> np.ndarray:
    """Set masked or absurd cells of (n, rows, columns) frames to the unloaded level. A mostly bad frame becomes NaN."""
    if frames.dtype.kind != "f" or (usable := np.abs(frames) < np.float32(_LARGEST_VALUE)).all():
        return frames
    frames = frames.copy()
    for frame, good in zip(frames, usable, strict=True):
        if good.mean() > 0.5:
            frame[~good] = percentile(frame[good], _UNLOADED_PERCENT)
        else:
            frame[:] = np.nan
    return frames


def working(
    frames: np.ndarray, orientation: Orientation, tare: Sequence[float] | np.ndarray | None = None
) -> np.ndarray:
    """(n, rows, columns) frames on the working grid, less the tare, and upright.

    A tare is the empty mat's cells row by row, on the mat's own grid or the working one.
    """
    shape = fit_within(frames.shape[1:], WORKING_CELLS)
    small = resize(filled(frames), shape)
    if tare is not None:
        cells = np.asarray(tare, np.float32)
        if cells.size not in {math.prod(shape), math.prod(frames.shape[1:])} or not np.isfinite(cells).all():
            raise ValueError(f"The tare needs a finite value for each of the {math.prod(frames.shape[1:])} cells.")
        small = small - resize(cells.reshape(shape if cells.size == math.prod(shape) else frames.shape[1:]), shape)
    return upright(small, orientation)


def resize(frames: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Resample (..., rows, columns) frames to `shape`. Each new cell is the mean of the area that it covers."""
    rows, columns = frames.shape[-2:]
    frames = frames.astype(np.float32, copy=False)
    if (rows, columns) == shape:
        return frames
    return _overlaps(rows, shape[0]) @ frames @ _overlaps(columns, shape[1]).T


def fit_within(shape: tuple[int, ...], cells: int) -> tuple[int, int]:
    """The grid that results from joining cells in twos, threes or more each way, until at most `cells` are left."""
    joined = 1
    while (rows := math.ceil(shape[0] / joined)) * (columns := math.ceil(shape[1] / joined)) > cells:
        joined += 1
    return rows, columns


def percentile(values: np.ndarray, percent: float) -> float:
    """The nearest-rank percentile, at a tenth of the cost of NumPy's on small arrays."""
    rank = int((values.size - 1) * percent / 100)
    return float(np.partition(values, rank, axis=None)[rank])


def load_image(frame: np.ndarray) -> np.ndarray:
    """The load in a (rows, columns) frame, in the mat's counts.

    The resting offset and noise are removed, faulty lines are interpolated and hot cells are clipped.
    """
    image = frame.astype(np.float32)
    # For Gaussian noise, 30% of the steps between neighbours are under 0.545 standard deviations.
    noise = percentile(np.abs(np.diff(image, axis=0)), _UNLOADED_PERCENT) / 0.545
    image = np.maximum(image - percentile(image, _UNLOADED_PERCENT) - noise, 0)
    image = np.minimum(image, 1.5 * _second_highest_neighbour(image))
    return _bridge_faulty_rows(_bridge_faulty_rows(image).T).T


def contact(load: np.ndarray) -> np.ndarray:
    """How firmly each cell of a (rows, columns) load image is pressed, from 0 to 1, whatever the mat's gain."""
    smooth = _blur(load.shape[0]) @ load @ _blur(load.shape[1]).T
    total = float(smooth.sum())
    if total <= 0:
        return smooth
    # The load-weighted mean pressure. Unlike a percentile, it does not depend on how much of the mat is bare.
    ordered = np.sort(smooth, axis=None)
    typical = ordered[np.searchsorted(np.cumsum(ordered), total / 2)]
    return np.minimum(np.maximum(smooth / typical - 0.1, 0), 1)


class Axes(NamedTuple):
    """Where a body lies, in cells: its centre, and the standard deviations of its contact."""

    y: float
    x: float
    length: float
    # Across the body, once its slant is taken out.
    width: float
    # The columns by which the body's axis moves over one `length`.
    slant: float


def axes_of(weight: np.ndarray) -> Axes | None:
    """The axes of an image from `contact`, or None where nothing presses."""
    if (total := weight.sum()) <= 0:
        return None
    by_row, by_column = weight.sum(axis=1) / total, weight.sum(axis=0) / total
    y, x = np.arange(len(by_row)), np.arange(len(by_column))
    centre_y, centre_x = by_row @ y, by_column @ x
    y, x = y - centre_y, x - centre_x
    # A cell's own size adds a twelfth to each variance.
    length = math.sqrt(by_row @ y**2 + 1 / 12)
    slant = float(y @ weight @ x / total / length)
    return Axes(
        float(centre_y), float(centre_x), length, math.sqrt(max(by_column @ x**2 - slant**2, 0) + 1 / 12), slant
    )


@lru_cache(maxsize=64)
def _overlaps(old: int, new: int) -> np.ndarray:
    edges = np.linspace(0, old, new + 1)[:, None]
    starts = np.arange(old)
    overlap = np.clip(np.minimum(edges[1:], starts + 1) - np.maximum(edges[:-1], starts), 0, None)
    return (overlap * new / old).astype(np.float32)


@lru_cache(maxsize=64)
def _blur(cells: int) -> np.ndarray:
    """A Gaussian filter as a matrix, which on so few cells is many times as quick."""
    return ndimage.gaussian_filter1d(np.eye(cells, dtype=np.float32), cells / 80, axis=0, mode="nearest")


def _bridge_faulty_rows(image: np.ndarray) -> np.ndarray:
    sums = image.sum(axis=1)
    hot = np.zeros(len(sums), bool)
    # A whole body can lie on one line of a coarse grid, and a baby on part of any.
    if len(sums) >= 20:
        # A morphological opening by two rows, mirrored at the ends.
        pairs = np.minimum(sums[1:], sums[:-1])
        pairs = np.concatenate([pairs[:1], pairs, pairs[-2:-1]])
        hot = sums > 4 * np.maximum(pairs[1:], pairs[:-1])
    for row in hot.nonzero()[0]:
        hot[row] = np.ptp(np.flatnonzero(image[row] >= 0.1 * image[row].max())) > 0.7 * image.shape[1]
    # A morphological closing fills only narrow dips, so the real gap under raised knees stays.
    around = _neighbours(len(sums), 1 + len(sums) // 40)
    closed = np.where(hot, 0, sums)[around].max(axis=0)[around].min(axis=0)
    sound = np.flatnonzero(~hot & (sums >= 0.25 * closed))
    if len(sound) in {0, len(sums)}:
        return image
    place = np.interp(np.arange(len(sums)), sound, np.arange(len(sound)))
    share = (place % 1).astype(np.float32)[:, None]
    return image[sound[np.floor(place).astype(int)]] * (1 - share) + image[sound[np.ceil(place).astype(int)]] * share


@lru_cache(maxsize=64)
def _neighbours(count: int, reach: int) -> np.ndarray:
    return (np.arange(count) + np.arange(-reach, reach + 1)[:, None]).clip(0, count - 1)


def _second_highest_neighbour(image: np.ndarray) -> np.ndarray:
    rows, columns = image.shape
    # In a flat copy each neighbour is one unbroken slice, which is the quickest kind.
    width = columns + 2
    padded = np.zeros((rows + 3, width), np.float32)
    padded[1 : rows + 1, 1:-1] = image
    cells, size = padded.ravel(), rows * width
    first = second = np.zeros(size, np.float32)
    for start in (0, 1, 2, width, width + 2, 2 * width, 2 * width + 1, 2 * width + 2):
        neighbour = cells[start : start + size]
        second = np.maximum(second, np.minimum(first, neighbour))
        first = np.maximum(first, neighbour)
    return second.reshape(rows, width)[:, :columns]
