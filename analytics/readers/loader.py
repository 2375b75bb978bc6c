"""Finds a file's format, by its content rather than its name, and hands it to that format's reader."""

import importlib
import importlib.util
import re
import shlex
import shutil
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from zoneinfo import ZoneInfo

import numpy as np

from analytics.readers import archives, limits
from analytics.readers.assembly import assemble
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.recording import Options, Recording
from analytics.readers.sample_clock import UNIT_SECONDS
from analytics.readers.scratch import Scratch, delete_abandoned, name_of
from analytics.readers.source import Context

# Each reader is imported only when needed, since some libraries are slow to load and some are extras. Those are named
# by their own packages: Bedsite is not on PyPI, so `pip install bedsite[...]` could fetch a stranger's.
_READERS = {
    "text": ("text.reader", "numpy"),
    "EDF": ("formats.edf", "edfio"),
    "WFDB": ("formats.physionet", "wfdb"),
    "miniSEED": ("formats.miniseed", "pymseed"),
    "sound": ("formats.sound", "soundfile"),
    "NumPy": ("formats.numpy_files", "numpy"),
    "MATLAB": ("formats.matlab", "scipy"),
    "MATLAB 7.3": ("formats.hdf5", "h5py"),
    "HDF5": ("formats.hdf5", "h5py"),
    "Parquet": ("formats.parquet", "pyarrow"),
    "BIOPAC AcqKnowledge": ("formats.biopac", "bioread"),
    "LabVIEW TDMS": ("formats.tdms", "nptdms"),
    "Excel": ("formats.workbook", "openpyxl"),
}
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "EDF": rb"(0 {7}|\xffBIOSEMI)[^\n]{160}[ \d]\d\D[ \d]\d\D",
    "miniSEED": rb"MS\x03|[\d \0]{6}[DRQM][ \0].{12}(\x07|\x08|.\x07|.\x08)",
    "sound": rb"(RIFF|RIFX|RF64)....WAVE|fLaC",
    "NumPy": rb"\x93NUMPY",
    "MATLAB 7.3": rb"MATLAB (7\.3 MAT-file|.{505}\x89HDF)",
    "MATLAB": rb"MATLAB \d\.\d MAT-file",
    "HDF5": rb"(.{512})?\x89HDF",
    "Parquet": rb"PAR1",
    "LabVIEW TDMS": rb"TDSm",
    # No mark, but a revision, the header's length and a count of channels, in either byte order.
    "BIOPAC AcqKnowledge": rb"..(\0\0\0[\x1e-\xff]\0\0[^\0].\0[^\0]|[\x1e-\xff]\0\0\0.[^\0]\0\0[^\0]\0)",
}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as .xlsx or CSV, with no password",
    rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8": "a document or a picture, not a recording",
    rb"7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|\(\xb5/\xfd|.{257}ustar": "an archive other than zip or gzip; unpack it first",
    rb"TDSh": "the index of a LabVIEW file; open the .tdms file beside it",
    rb"ARROW1": "Arrow or Feather; save it as Parquet or CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the recording itself",
}
_START_BYTES = 520
_NESTING = 3


def open_recording(path: str | Path, options: Options | None = None) -> Recording:
    """Read and check the whole file, so that anything wrong with it is raised here, as a `ReadError`."""
    with reading(options or Options()) as context:
        kind = "packed"
        try:
            path, kind = unpacked(Path(path), context)
            with np.errstate(all="ignore"):
                recording = assemble(_reader(kind).read(path, context), context)
        except ReadError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.strerror:
                raise ReadError(f"cannot read the file: {error.strerror.lower()}") from error
            if kind == "text":
                raise
            # The formats' libraries answer damage with every kind of exception.
            raise ReadError(f"the {kind} file is damaged or cut short ({str(error)[:200]})") from error
        recording.resources = context.scratch.pop_all()
    return recording


@contextmanager
def reading(options: Options) -> Iterator[Context]:
    check_options(options)
    delete_abandoned()
    with Scratch() as scratch:
        context = Context(options, scratch)
        try:
            yield context
        except AmbiguityError as question:
            if question.option == "part" and context.member:
                question.choices = tuple(f"{context.member}:{choice}" for choice in question.choices)
            raise


def check_options(options: Options) -> None:
    for option, choices in (
        ("time_unit", UNIT_SECONDS),
        ("date_order", ("dmy", "mdy")),
        ("decimal", ("point", "comma")),
    ):
        if (value := getattr(options, option)) and value not in choices:
            raise AmbiguityError(f"{value!r} is not a {option.replace('_', ' ')}", option, choices)
    try:
        ZoneInfo(options.zone or "UTC")
    except (KeyError, ValueError, OSError) as error:
        raise AmbiguityError(f"{options.zone!r} is not a time zone such as Europe/London", "zone") from error
    try:
        b"0000".decode(options.encoding or "utf-8", "replace")
    except (LookupError, ValueError) as error:
        raise AmbiguityError(f"{options.encoding!r} is not an encoding such as cp1252", "encoding") from error


def unpacked(path: Path, context: Context) -> tuple[Path, str]:
    """The file to read, and its format. Text may still be in gzip."""
    if path.exists() and not path.is_file():
        raise ReadError("this is a folder or a pipe, not a file")
    limits.check_size(path.stat().st_size, min(limits.FILE_BYTES, context.most_bytes), "the file")
    for _ in range(_NESTING):
        with path.open("rb") as file:
            kind = _kind(file.read(_START_BYTES), path, name_of(path))
        if kind == "gzip":
            with archives.opened(path, context) as packed:
                if _kind(packed.read(_START_BYTES), path, Path(name_of(path)).stem) == "text":
                    return path, "text"
            path = archives.gunzip(path, context)
        elif kind == "zip":
            with zipfile.ZipFile(path) as archive:
                archives.check_zip(archive)
                if kind := _zip_kind(archive.namelist()):
                    return path, kind
                path = archives.unzip(archive, context)
        else:
            return (_wfdb_header(path, context) if kind == "WFDB" else path), kind
    raise ReadError("the file is an archive within an archive; unpack it first")


def _wfdb_header(path: Path, context: Context) -> Path:
    if name_of(path) == path.name:
        return path.with_suffix(".hea")
    # The library opens a header by its name.
    return Path(shutil.copyfile(path, context.scratch.folder() / "record.hea"))


def _kind(start: bytes, path: Path, name: str) -> str:
    if not start:
        raise ReadError("the file is empty")
    suffix = Path(name).suffix.lower()
    if suffix == ".hea" or (suffix == ".dat" and path.with_suffix(".hea").is_file()):
        return "WFDB"
    for kind, signature in _SIGNATURES.items():
        # WFDB can keep its samples as FLAC, under a rate that means nothing, and bare ones can pass for BIOPAC's.
        is_samples = suffix == ".dat" and (start.startswith(b"fLaC") or kind.startswith("BIOPAC"))
        if re.match(signature, start, re.DOTALL) and not is_samples:
            return kind
    for signature, what in _UNREADABLE.items():
        if re.match(signature, start, re.DOTALL):
            raise ReadError(f"the file is {what}")
    if re.search(rb"[\x01-\x08]", start) or b"\0\0\0\0" in start.rstrip(b"\0"):
        if suffix == ".mat":
            return "MATLAB"  # version 4 has no signature
        if suffix == ".dat":
            raise ReadError("the file looks like a WFDB record's samples; open its .hea file, or a zip of them all")
        if path.with_suffix(".hea").is_file():
            raise ReadError("the file holds a WFDB record's annotations, and no signal; open the record's .hea file")
    return "text"


def _zip_kind(names: list[str]) -> str:
    if "xl/workbook.xml" in names:
        return "Excel"
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise ReadError("the file is an office document other than .xlsx; save the samples as .xlsx or CSV")
    return "NumPy" if names and all(name.endswith(".npy") for name in names) else ""


def _reader(kind: str) -> ModuleType:
    module, library = _READERS[kind]
    try:
        return importlib.import_module(f"{__package__}.{module}")
    except ImportError as error:
        # Bedsite has an environment of its own, which a bare `pip` would miss.
        python = shlex.quote(sys.executable)
        install = f"{python} -m pip install" if importlib.util.find_spec("pip") else f"uv pip install --python {python}"
        message = f"reading {kind} files needs a library that is not installed; run: {install} {library}"
        raise ReadError(message) from error
