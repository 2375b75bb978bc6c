"""WFDB records, through wfdb. A signal with several samples to a frame keeps them all."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analytics.readers import limits
from analytics.readers.channels import choose_channels, distinct, one_rate
from analytics.readers.errors import ReadError
from analytics.readers.source import Block, Context, Source

with warnings.catch_warnings():
    # Loading it uses a feature that pandas is retiring.
    warnings.filterwarnings("ignore", message="The inplace keyword")
    import wfdb


def read(path: Path, context: Context) -> Source:
    name = str(path.resolve().with_suffix(""))
    try:
        header = wfdb.rdheader(name, rd_segments=True)
    except FileNotFoundError as error:
        raise _missing(Path(error.filename).name) from error
    parts = [part for part in getattr(header, "segments", [header]) if part is not None]
    if not header.n_sig or not parts:
        raise ReadError("the WFDB record holds no signal")
    for file in sorted({file for part in parts for file in part.file_name} - {"~"}):
        if not (path.parent / file).is_file():
            raise _missing(file)
    names = distinct([label or f"signal {number}" for number, label in enumerate(parts[0].sig_name, 1)])
    chosen = choose_channels(names, context)
    rate = one_rate(names, [header.fs * (count or 1) for count in parts[0].samps_per_frame], chosen)
    if not header.sig_len:
        size = sum((path.parent / file).stat().st_size for file in set(parts[0].file_name))
        limits.check_size(8 * size, limits.IN_MEMORY_BYTES, "a record whose header gives no length")
    return Source(
        format="WFDB",
        shape=(len(chosen),),
        channels=tuple(names[i] for i in chosen),
        available=tuple(names),
        blocks=_blocks(name, header.sig_len, chosen, limits.block_rows(sum(n or 1 for n in parts[0].samps_per_frame))),
        rate_hz=rate,
        origin=lambda: header.base_datetime,
    )


def _blocks(name: str, frames: int | None, chosen: list[int], step: int) -> Iterator[Block]:
    for first in range(0, frames or 1, step):
        last = min(first + step, frames) if frames else None
        record = wfdb.rdrecord(name, sampfrom=first, sampto=last, channels=chosen, smooth_frames=False)
        yield None, np.column_stack(record.e_p_signal)


def _missing(name: str) -> ReadError:
    return ReadError(f"the WFDB record needs its file {name}; keep its files together, and upload them as one zip")
