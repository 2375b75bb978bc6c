"""Keeps compiled functions on disk.

Numba's own cache would keep code after a change to a constant that it imports, fail on a damaged or full disk, and pass
over an installation's code when it cannot write beside it.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

logger = logging.getLogger(__name__)

_IMPORT = re.compile(r"^from (analytics[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ROOT = Path(__file__).parent.parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class CodeCache(NullCache):
    """One file for each set of argument types and each processor: a checksum, and then Numba's own pickle."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        # Read now, since the source may be upgraded under a running process.
        self._version = f"{self.name}-{_source_digest(Path(function.__code__.co_filename))}"

    def is_filled(self) -> bool:
        pattern = f"{self._version}-{_build_digest()}-*.nbc"
        return any(_content(path) for folder in _folders()[0] for path in folder.glob(pattern))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for folder in _folders()[0]:
            if content := _content(folder / self._file_name(sig)):
                # Running code needs only this much of the compiler, whose other parts take long to import.
                rtsys.initialize(target_context)
                return CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Such code holds addresses in this process.
        if (folder := writable_folder()) is None or cres.library.has_dynamic_globals:
            return
        content, path = dumps(cres._reduce()), folder / self._file_name(sig)
        try:
            for other in folder.glob(f"{self.name}-*.nbc"):
                if not other.name.startswith(self._version):
                    other.unlink(missing_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                (written := Path(scratch, path.name)).write_bytes(hashlib.sha256(content).digest() + content)
                written.replace(path)
        except OSError as error:
            logger.warning("The compiled code of %s cannot be kept: %s", self.name, error)

    def _file_name(self, signature: Any) -> str:
        return f"{self._version}-{_build_digest()}-{_digest(repr(signature))}.nbc"


def writable_folder() -> Path | None:
    """With none, each process compiles for itself."""
    return _folders()[1]


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """Those to read, and the one to write. The files are programs, so outside the installation they must be private."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        installed, own = [], Path(chosen, "bedsite")
    else:
        installed = [_ROOT / "analytics" / "__pycache__" / "compiled"]
        with suppress(OSError):
            installed[0].mkdir(parents=True, exist_ok=True)
        if os.access(installed[0], os.W_OK):
            return installed, installed[0]
        data, caches = os.environ.get("BEDSITE_DATA_DIR"), os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        own = Path(data, "compiled") if data else Path(caches, "bedsite")
    # Without a home folder, `expanduser` raises RuntimeError.
    with suppress(OSError, RuntimeError):
        own = own.expanduser().absolute()
        own.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        own.mkdir(mode=0o700, exist_ok=True)
        if own.stat().st_uid == os.geteuid() and not own.stat().st_mode & 0o022:
            return [*installed, own], own if os.access(own, os.W_OK) else None
    return installed, None


def _content(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _build_digest() -> str:
    processor, checked = cpu_target.target_context.codegen().magic_tuple(), os.environ.get("NUMBA_BOUNDSCHECK")
    return _digest(repr((processor, checked, sys.implementation.cache_tag, numba.__version__, np.__version__)))


@cache
def _source_digest(path: Path) -> str:
    """Of a module and of all that it imports from this package, directly or not."""
    found, waiting = {path}, [path]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return _digest("".join(sorted(_read(each)[0] for each in found)))


@cache
def _read(path: Path) -> tuple[str, set[Path]]:
    """The digest of a module's source, and the modules that it imports."""
    source, paths = path.read_text("utf-8"), set()
    for package, names in _IMPORT.findall(source):
        place = _ROOT.joinpath(*package.split("."))
        if place.is_dir():
            paths |= {place / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names)]}
        else:
            paths.add(place.with_suffix(".py"))
    return _digest(source), {each for each in paths if each.is_file()}
