"""Temporary files that do not outlive their process, however it ends.

On Linux they have no name in any folder, so the kernel frees them. Elsewhere, and for a library that needs files
side by side, they are in a locked folder, which the next run deletes once its lock is free.
"""

import os
import shutil
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_PREFIX = "bedsite-scratch-"
# A folder is made a moment before it is locked.
_UNLOCKED_SECONDS = 2
_names: dict[Path, str] = {}


class Scratch(ExitStack):
    def file(self, name: str = "file") -> Path:
        """An empty file, which can be opened many times. `name_of` gives its name back."""
        if sys.platform == "linux":
            held = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            path = Path(f"/proc/self/fd/{held.fileno()}")
            with suppress(OSError), path.open("r+b"):
                _names[path] = name
                self.callback(_names.pop, path)
                return path
        (path := self.folder() / name).touch()
        return path

    def folder(self) -> Path:
        path = self.enter_context(tempfile.TemporaryDirectory(prefix=_PREFIX))
        if sys.platform != "win32":
            self.callback(os.close, lock := os.open(path, os.O_RDONLY))
            fcntl.flock(lock, fcntl.LOCK_EX)
        return Path(path)


def name_of(path: Path) -> str:
    return _names.get(path, path.name)


def delete_abandoned() -> None:
    if sys.platform == "win32":
        return
    for folder in Path(tempfile.gettempdir()).glob(_PREFIX + "*"):
        with suppress(OSError), ExitStack() as held:
            held.callback(os.close, lock := os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            found = os.fstat(lock)
            if found.st_uid == os.getuid() and (
                any(folder.iterdir()) or found.st_mtime < time.time() - _UNLOCKED_SECONDS
            ):
                shutil.rmtree(folder)
