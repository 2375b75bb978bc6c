"""NumPy's .npy and .npz."""

import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from analytics.readers.archives import extract
from analytics.readers.errors import ReadError
from analytics.readers.formats.arrays import from_arrays
from analytics.readers.formats.series import Loader, Series, series_of
from analytics.readers.source import Context, Source


def read(path: Path, context: Context) -> Source:
    files = {"array": path}
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            files = {
                name.removesuffix(".npy"): extract(archive, name, context.scratch.file(), context) for name in members
            }
    arrays: dict[str, Series] = {}
    for name, file in files.items():
        with file.open("rb") as opened:
            if b"'|O'" in opened.read(4096).partition(b"\n")[0]:
                context.notes.append(f"Left out {name!r}, which holds Python objects and is not safe to load.")
                continue
        load = partial(_mapped, file)
        fields = load().dtype.names
        loaders = {field: partial(_field, load, field) for field in fields} if fields else {name: load}
        arrays |= {name: series_of(loader) for name, loader in loaders.items()}
    if not arrays:
        raise ReadError("the file holds only Python objects, which are not safe to load; save plain arrays of numbers")
    return from_arrays("NumPy", arrays, context)


def _mapped(path: Path) -> np.ndarray:
    return np.load(path, mmap_mode="r", allow_pickle=False)


def _field(load: Loader, name: str) -> np.ndarray:
    return load()[name]
