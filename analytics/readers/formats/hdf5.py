"""HDF5, through h5py: MATLAB's version 7.3, OpenSignals, and any file of named arrays."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from analytics.readers import limits
from analytics.readers.channels import distinct, words
from analytics.readers.columns import is_rate_name
from analytics.readers.errors import ReadError
from analytics.readers.formats import opensignals
from analytics.readers.formats.arrays import from_arrays, from_waveforms
from analytics.readers.formats.series import Series, matlab_series, series_of
from analytics.readers.sample_clock import origin_of
from analytics.readers.source import Block, Context, Source

_MOST_OBJECTS = 20_000
_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


def read(path: Path, context: Context) -> Source:
    stream = context.scratch.enter_context(path.open("rb"))
    is_matlab = stream.read(6) == b"MATLAB"
    datasets = _datasets(file := context.scratch.enter_context(h5py.File(stream, "r")))
    if is_matlab:
        return from_arrays("MATLAB", _matlab_arrays(datasets), context)
    raw = {name: one for name, one in datasets.items() if "/raw/channel_" in name and name.count("/") == 2}
    if raw and all("sampling rate" in file[name.partition("/")[0]].attrs for name in raw):
        return _opensignals(raw, datasets, context)
    arrays = {}
    for name, dataset in datasets.items():
        rate, start = _stated(dataset)
        for field in dataset.dtype.names or [None]:
            if field is None or dataset.dtype[field].kind in "biuf":
                series = series_of(partial(_Field, dataset, field))
                arrays[f"{name}/{field}" if field else name] = replace(series, rate_hz=rate, start=start)
    return from_arrays("HDF5", arrays, context)


class _Field:
    """A dataset, or one field of a compound one."""

    def __init__(self, dataset: h5py.Dataset, field: str | None = None) -> None:
        self.shape = dataset.shape
        self.dtype = dataset.dtype[field] if field else dataset.dtype
        self._view = dataset.fields(field) if field else dataset

    def __getitem__(self, index: Any) -> Any:
        return self._view[index]


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Links to other files are not followed, since an upload must not read what is on the server."""
    found: dict[str, h5py.Dataset] = {}
    seen = 0

    def visit(name: str, item: h5py.HLObject) -> None:
        nonlocal seen
        if (seen := seen + 1) > _MOST_OBJECTS:
            raise ReadError(f"the file is over the limit of {_MOST_OBJECTS:,} arrays and groups")
        if not isinstance(item, h5py.Dataset) or item.shape is None or name.startswith("#"):
            return
        if item.external or item.is_virtual:
            raise ReadError(f"the samples of {name!r} are kept in another file; save them in this one")
        limits.check_size(math.prod(item.chunks or ()) * item.dtype.itemsize, limits.IN_MEMORY_BYTES, "one chunk")
        found[name] = item

    file.visititems(visit)
    return found


def _matlab_arrays(datasets: Mapping[str, h5py.Dataset]) -> dict[str, Series]:
    """MATLAB stores its axes in reverse, text as numbers, and an empty array as its size."""
    return {
        name.replace("/", "."): matlab_series(partial(_Field, dataset), range(dataset.ndim)[::-1])
        for name, dataset in datasets.items()
        if _text(dataset.attrs.get("MATLAB_class", "double")).startswith(_MATLAB_NUMBERS)
        and not dataset.attrs.get("MATLAB_empty")
        and "MATLAB_sparse" not in dataset.parent.attrs
    }


def _stated(dataset: h5py.Dataset) -> tuple[float | None, datetime | None]:
    """The rate and start among its attributes, or those of the nearest group that has them."""
    rate = start = None
    item = dataset
    for _ in range(dataset.name.count("/") + 1):
        for key in item.attrs:
            if rate is None and is_rate_name(key):
                rate = _number(item.attrs[key]) or None
            elif start is None and "".join(words(key)) in {"start", "starttime", "startdatetime"}:
                start = _moment(item.attrs[key])
        item = item.parent
    return rate, start


def _opensignals(raw: Mapping[str, h5py.Dataset], datasets: Mapping[str, h5py.Dataset], context: Context) -> Source:
    names, signals = [], []
    for name, dataset in raw.items():
        device = {key: _text(dataset.parent.parent.attrs.get(key, "")) for key in ("sampling rate", "date", "time")}
        label = _text(dataset.attrs.get("label", name.rpartition("/")[2]))
        names.append(opensignals.signal_name(label, _text(dataset.attrs.get("sensor", ""))))
        series = series_of(partial(_Field, dataset))
        signals.append(replace(series, rate_hz=float(device["sampling rate"]), start=opensignals.start_of(device)))
    source = from_waveforms(dict(zip(names := distinct(names), signals, strict=True)), context)
    folder = list(raw)[names.index(source.channels[0])].rpartition("/")[0]
    blocks = source.blocks

    def numbered(sequence: Series) -> Iterator[Block]:
        first = 0
        for _, samples in blocks:
            yield sequence.rows(slice(first, first := first + len(samples))).astype(float), samples

    if (numbers := datasets.get(f"{folder}/nSeq")) is not None:
        source.blocks = opensignals.sequenced(numbered(series_of(partial(_Field, numbers))), source.rate_hz or 1)
    return replace(source, format="OpenSignals")


def _text(value: object) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _number(value: object) -> float:
    try:
        return float(_text(value).lower().removesuffix("hz"))
    except ValueError:
        return 0.0


def _moment(value: object) -> datetime | None:
    if origin := origin_of(seconds := _number(value), "s"):
        return datetime.fromtimestamp(seconds, origin.tzinfo)
    try:
        return datetime.fromisoformat(_text(value))
    except ValueError:
        return None
