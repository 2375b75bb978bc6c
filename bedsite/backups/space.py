"""Room on disk. A backup stops short of filling a disk, because live beds may be stored on the same one."""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from django.conf import settings

_RESERVE_BYTES = 256 << 20
_RESERVE_SHARE = 0.05


def require(folder: Path, size: int) -> None:
    disk = shutil.disk_usage(folder)
    if disk.free - size < min(_RESERVE_BYTES, _RESERVE_SHARE * disk.total):
        raise OSError(errno.ENOSPC, "The disk is too full", str(folder))


class Sparing:
    """Writes to a file while its disk has room. It cannot seek, so that a zip file is written in one pass."""

    def __init__(self, file: IO[bytes], folder: Path) -> None:
        self._file, self._folder = file, folder

    def write(self, data: bytes) -> int:
        require(self._folder, len(data))
        return self._file.write(data)

    def flush(self) -> None:
        self._file.flush()


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder for one backup, check or restore at a time. It is in the data folder, because it is not encrypted."""
    folder, lock = settings.DATA_DIR / "backup-scratch", os.open(settings.DATA_DIR, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        # A process that was killed leaves it behind.
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    finally:
        os.close(lock)
