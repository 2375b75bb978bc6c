"""MATLAB files up to version 7, through SciPy, which loads them whole."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from analytics.readers import limits
from analytics.readers.formats.arrays import from_arrays
from analytics.readers.formats.series import matlab_series
from analytics.readers.source import Context, Source

_COMPRESSED = 15


def read(path: Path, context: Context) -> Source:
    limits.check_size(path.stat().st_size, limits.IN_MEMORY_BYTES, "the MATLAB file")
    _check_unpacked_size(path)
    with path.open("rb") as file:
        variables = loadmat(file, simplify_cells=True)
    arrays = {
        name: matlab_series(partial(np.asarray, array), range(array.ndim)) for name, array in _arrays(variables, "")
    }
    return from_arrays("MATLAB", arrays, context)


def _check_unpacked_size(path: Path) -> None:
    total = 0
    with path.open("rb") as file:
        header = file.read(128)
        tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
        while header.startswith(b"MATLAB") and len(raw := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(raw)
            end = file.tell() + size
            unpacker = zlib.decompressobj()
            while kind == _COMPRESSED and (packed := file.read(min(1 << 14, end - file.tell()))):
                total += len(unpacker.decompress(packed))
                limits.check_size(total, limits.IN_MEMORY_BYTES, "the MATLAB file, unpacked,")
            file.seek(end)


def _arrays(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | np.number | int | float) and not name.startswith("__"):
            yield prefix + name, np.asarray(value)
