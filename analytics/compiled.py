"""Compiles the engine's loops with Numba on first use, and keeps the machine code for later runs.

A compiled function takes and returns only numbers, arrays and tuples of them, and holds no state. It checks no index
unless `NUMBA_BOUNDSCHECK=1` is set. Write it as plain loops: Numba takes a second or more to compile each array
expression, slice assignment or sort, and compiles again for each new type or memory layout of the arguments.
"""

import hashlib
import logging
import pickle
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from numba.extending import register_jitable

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they use vector instructions. NaN and infinity keep their meaning, and a division by
# zero gives one of them.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_IMPORT = re.compile(r"^from (analytics[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ROOT = Path(__file__).parent.parent
_DIGEST_BYTES = hashlib.sha256().digest_size


def compiled(function: Function) -> Function:
    dispatcher = numba.njit(**_OPTIONS)(function)
    # With no folder to write to, each process compiles for itself.
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    return dispatcher


def compilable(function: Function) -> Function:
    """For a part of compiled functions, which is then quicker to compile. Called from Python, it runs as Python."""
    return register_jitable(**_OPTIONS)(function)


class _Cache(FunctionCache):
    """Numba's own would keep code after a change to a constant that it imports, and fail on a damaged or full disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), function)


class _Files:
    """One file for each set of argument types and each processor: a checksum, and then Numba's own pickle."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder = folder
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Read now, since the source may be upgraded under a running process.
        self._prefix = f"{self._name}-{_source_digest(Path(function.__code__.co_filename))}"

    def load(self, key: tuple) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None

    def save(self, key: tuple, code: Any) -> None:
        content, path = dumps(code), self._path(key)
        try:
            for other in self._folder.glob(f"{self._name}-*.nbc"):
                if not other.name.startswith(self._prefix):
                    other.unlink(missing_ok=True)
            with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
                (written := Path(scratch, path.name)).write_bytes(hashlib.sha256(content).digest() + content)
                written.replace(path)
        except OSError as error:
            logger.warning("The compiled code of %s cannot be kept: %s", self._name, error)

    def _path(self, key: tuple) -> Path:
        build = repr((key, numba.__version__, numba.config.BOUNDSCHECK))  # type: ignore[attr-defined]
        return self._folder / f"{self._prefix}-{hashlib.sha256(build.encode()).hexdigest()[:16]}.nbc"


@cache
def _source_digest(path: Path) -> str:
    """Of a module and of all that it imports from this package, directly or not."""
    found, waiting = {path}, [path]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return hashlib.sha256("".join(_read(each)[0] for each in sorted(found)).encode()).hexdigest()[:16]


@cache
def _read(path: Path) -> tuple[str, set[Path]]:
    """A module's source, and the modules that it imports."""
    source, paths = path.read_text("utf-8"), set()
    for package, names in _IMPORT.findall(source):
        place = _ROOT.joinpath(*package.split("."))
        paths |= {place.with_suffix(".py"), place / "__init__.py"}
        paths |= {place / f"{name}.py" for name in re.findall(r"\w+", names)}
    return source, {each for each in paths if each.is_file()}
