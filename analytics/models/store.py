"""A model file is a NumPy archive of numbers and one JSON header. Reading one runs no code."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

SHIPPED = Path(__file__).parent / "shipped"
MAX_BYTES = 200_000_000
_FORMAT = 1
_HEADER = "header.json"
_loaded: ContextVar[dict[str, str] | None] = ContextVar("loaded", default=None)


class ModelError(ValueError):
    """A model cannot be read, or cannot be trained from what was given."""


@dataclass(frozen=True, kw_only=True)
class Card:
    purpose: str
    learned_from: str
    limits: str
    seed: int = 0
    # Each figure's name says what it was measured on.
    figures: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    arrays: Mapping[str, np.ndarray]
    card: Card
    # Whatever the features depend on, as JSON values.
    settings: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def checksum(self) -> str:
        """Of all that decides the model's answers, and so not of its card."""
        digest = hashlib.sha256(json.dumps([self.name, self.settings], sort_keys=True).encode())
        for key, array in sorted(self.arrays.items()):
            digest.update(f"{key} {array.dtype.str} {array.shape}".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()

    @property
    def version(self) -> str:
        return self.checksum[:12]


def save(model: Model, path: Path | str) -> None:
    """The same model always gives the same bytes, and a reader never sees half a file."""
    header = {"format": _FORMAT, "name": model.name, "checksum": model.checksum, "settings": model.settings}
    members = {_HEADER: json.dumps({**header, "card": asdict(model.card)}, indent=1).encode()}
    for key, array in sorted(model.arrays.items()):
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        members[f"{key}.npy"] = buffer.getvalue()
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    with zipfile.ZipFile(partial, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    partial.replace(path)


def read(path: Path | str) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
            header = json.loads(archive.read(_HEADER))
            if header["format"] != _FORMAT:
                raise ValueError(f"it has format {header['format']}, and this Bedsite reads format {_FORMAT}")
            # The compiled networks take only this layout, and a transposed matrix is saved in the other.
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False).copy("C")
                for name in archive.namelist()
                if name != _HEADER
            }
        model = Model(header["name"], arrays, Card(**header["card"]), header["settings"])
        if model.checksum != header["checksum"]:
            raise ValueError("its checksum does not match its weights")
    except (OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise ModelError(f"{path} is not a usable model: {error}") from error
    return model


def load(name: str, overrides: Mapping[str, str] | None = None) -> Model:
    """The file that `overrides` (`EngineConfig.models`) gives for this name, or else the shipped model."""
    path = Path((overrides or {}).get(name) or SHIPPED / f"{name}.npz")
    if not path.is_file():
        raise ModelError(f"there is no {name} model at {path}")
    model = _read_once(path, path.stat().st_mtime_ns)
    if model.name != name:
        raise ModelError(f"{path} holds a {model.name} model, where a {name} model is needed")
    if (versions := _loaded.get()) is not None:
        versions[name] = model.version
    return model


@contextmanager
def versions_loaded() -> Iterator[dict[str, str]]:
    """The version of each model that is loaded inside the block, by name."""
    versions: dict[str, str] = {}
    token = _loaded.set(versions)
    try:
        yield versions
    finally:
        _loaded.reset(token)


@lru_cache(maxsize=32)
def _read_once(path: Path, modified: int) -> Model:
    return read(path)
