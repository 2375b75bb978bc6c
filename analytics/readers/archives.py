"""Unpacking gzip and zip files, within the limits."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from analytics.readers import limits
from analytics.readers.channels import WITHOUT_GRAVITY, find, is_named_for
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.scratch import name_of
from analytics.readers.source import Context

_NOT_RECORDINGS = {".md", ".pdf", ".json", ".png", ".jpg", ".html", ".docx", ".ini", ".db", ".tdms_index"}
_NOT_RECORDINGS |= {".py", ".ipynb", ".m", ".r", ".yml", ".yaml"}
_ABOUT_THE_RECORDING = {"meta", "metadata"}


class _Gunzipped(io.RawIOBase):
    def __init__(self, path: Path, context: Context) -> None:
        self._packed = gzip.GzipFile(path)
        self._context = context
        self._size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._packed.readinto1(buffer)
        except EOFError:
            self._context.note("The gzip file is cut short; what it holds up to there was read.")
            return 0
        except (gzip.BadGzipFile, zlib.error) as error:
            raise ReadError(f"the gzip file is damaged ({error})") from error
        self._size += count
        limits.check_size(self._size, self._context.most_bytes, "the file, unpacked,")
        return count

    def close(self) -> None:
        self._packed.close()
        super().close()


def opened(path: Path, context: Context) -> IO[bytes]:
    """A file's content. gzip is unpacked as it is read, so that a refusal need not wait for the end."""
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return io.BufferedReader(_Gunzipped(path, context), 1 << 18) if is_packed else path.open("rb")


def gunzip(path: Path, context: Context) -> Path:
    with opened(path, context) as packed:
        return _copy(packed, context.scratch.file("unpacked" + Path(Path(name_of(path)).stem).suffix[:12]))


def check_zip(archive: zipfile.ZipFile) -> None:
    items = archive.infolist()
    if len(items) > limits.ARCHIVE_FILES:
        raise ReadError(f"the zip holds {len(items):,} files and the limit is {limits.ARCHIVE_FILES:,}; unpack it")
    # A member cannot unpack to more than its stated size, since zipfile stops there.
    limits.check_size(sum(item.file_size for item in items), limits.UNPACKED_BYTES, "the zip, unpacked,")
    if any(item.flag_bits & 1 for item in items):
        raise ReadError("the zip is locked with a password; unpack it first")


def unzip(archive: zipfile.ZipFile, context: Context) -> Path:
    """Unpack the one recording in a zip, with its other files if it is a WFDB record."""
    members = {
        name: path
        for name in archive.namelist()
        if (path := PurePosixPath(name.replace("\\", "/"))).name
        and not name.endswith("/")
        and not path.name.startswith((".", "~$"))
        and not any(folder == "__MACOSX" or (folder[0] == "." and folder != "..") for folder in path.parts[:-1])
    }
    name = _choose(archive, members, context)
    chosen = members[name]
    _warn_of_pauses(archive, str(chosen.parent / "meta/time.csv"), context)
    if chosen.suffix.lower() != ".hea":
        return extract(archive, name, context.scratch.file(chosen.name), context)
    folder = context.scratch.folder()
    for other, path in members.items():
        if path.parent == chosen.parent:
            extract(archive, other, folder / path.name, context)
    return folder / chosen.name


def _warn_of_pauses(archive: zipfile.ZipFile, log: str, context: Context) -> None:
    """phyphox stops its clock while it is paused, and logs each start beside the samples."""
    if log in archive.namelist():
        with archive.open(log) as file:
            starts = len(re.findall(rb'(?m)^"?START\b', file.read(1 << 16)))
        if starts > 1:
            context.warn(f"the recording was made in {starts} parts, and its times close up the pauses between them.")


def _choose(archive: zipfile.ZipFile, members: dict[str, PurePosixPath], context: Context) -> str:
    """`part` may go on to name a part of the chosen file, as in night.xlsx:Samples."""
    names = _recordings(archive, members)
    if not names:
        raise ReadError("the zip holds no recording")
    wanted, inner = context.options.part or "", None
    if wanted not in names and ":" in wanted:
        wanted, _, inner = wanted.partition(":")
    if len(names) == 1:
        if wanted in {names[0], members[names[0]].name}:
            context.options = replace(context.options, part=inner)
        return names[0]
    if not wanted:
        # An app that records several sensors names a file for each.
        own = [name for name in names if is_named_for(context.options.sensor, members[name].stem)]
        own = [name for name in own if not WITHOUT_GRAVITY.search(members[name].stem)] or own
        if len(own) == 1 and context.options.sensor == "accelerometer":
            context.note(f"Read {own[0]!r} out of the zip's {len(names)} files.")
            wanted = own[0]
    largest_first = sorted(names, key=lambda name: -archive.getinfo(name).file_size)
    choices = largest_first if len(names) > limits.CHOICES_SHOWN else names
    if not wanted:
        raise AmbiguityError(f"the zip holds {len(names)} recordings", "part", choices)
    context.member = names[find(wanted, names, "part", choices)]
    if wanted.isdecimal():
        context.note(f"Read {context.member!r} out of the zip's {len(names)} files.")
    context.options = replace(context.options, part=inner)
    return context.member


def _recordings(archive: zipfile.ZipFile, members: dict[str, PurePosixPath]) -> list[str]:
    headers = [name for name, path in members.items() if path.suffix.lower() == ".hea"]
    # The header of a record in segments names the headers of those segments.
    segments = set()
    for name in headers:
        with archive.open(name) as file:
            segments |= {
                line.split()[0] for line in file.read(1 << 16).decode("latin-1").splitlines()[1:] if line.split()
            } - {members[name].stem}
    names = [name for name in headers if members[name].stem not in segments] or [
        name
        for name, path in members.items()
        if path.suffix.lower() not in _NOT_RECORDINGS and not path.name.lower().startswith(("readme", "licen"))
    ]
    about = {n for n in names if _ABOUT_THE_RECORDING & {members[n].parent.name.lower(), members[n].stem.lower()}}
    return [name for name in names if name not in about] or names


def extract(archive: zipfile.ZipFile, name: str, target: Path, context: Context) -> Path:
    limits.check_size(archive.getinfo(name).file_size, context.most_bytes, "the file, unpacked,")
    with archive.open(name) as packed:
        return _copy(packed, target)


def _copy(packed: IO[bytes], target: Path) -> Path:
    with target.open("wb") as file:
        while chunk := packed.read(1 << 18):
            file.write(chunk)
    return target
