"""What Bedsite's own exports add to EDF+: missing samples, finer steps, a mat's grid and the calibration."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, tzinfo

import edfio
import numpy as np

from analytics.config import Calibration, Orientation
from analytics.readers.errors import ReadError

MARK = b" Bedsite-1 "
_NO_SAMPLE, _STEPS = -32768, 65535


class OwnLayout:
    def __init__(self, signals: Sequence[edfio.EdfSignal], recording_field: str) -> None:
        self._main = [signal for signal in signals if not signal.label.endswith(" fine")]
        self._stored = len(signals)
        if self._stored not in {len(self._main), 2 * len(self._main)}:
            raise ReadError("some of the file's signals have been removed since it was exported")
        self.names = tuple(signal.label for signal in self._main)
        grid = re.fullmatch(r"r(\d+)c(1-)?(\d+)", self.names[-1])
        self.shape = (int(grid[1]), int(grid[3])) if grid else (len(self._main),)
        # A large mat has a signal for each row, which runs along the row once in each frame.
        self._cells_per_signal = int(grid[3]) if grid and grid[2] else 1
        if math.prod(self.shape) != len(self._main) * self._cells_per_signal:
            raise ReadError("some of the file's signals have been removed since it was exported")
        self.rate_hz = self._main[0].sampling_frequency / self._cells_per_signal
        self._setups = [_words(signal.transducer_type) for signal in self._main]
        self._offset = _words(recording_field).get("utc")
        self._zero, top = np.array([signal.physical_range for signal in self._main]).T
        self._step = (top - self._zero) / _STEPS

    @property
    def zone(self) -> tzinfo | None:
        return datetime.strptime(self._offset, "%z").tzinfo if self._offset else None

    @property
    def orientation(self) -> Orientation:
        return Orientation(self._setups[0].get("head", "top"), self._setups[0].get("mirrored") == "1")

    @property
    def calibration(self) -> Calibration | None:
        first = self._setups[0]
        if "tare" not in first:
            return None
        return Calibration(
            tare=tuple(float(setup["tare"]) for setup in self._setups),
            kg_per_unit=float(first["kg"]) if "kg" in first else None,
            places=tuple((float(setup["x"]), float(setup["y"])) for setup in self._setups) if "x" in first else None,
        )

    def samples(self, records: bytes, record_bytes: int, per_record: int) -> np.ndarray:
        """Without edfio, which would make an object of each of a mat's thousands of cells for every block."""
        stored = np.frombuffer(records, "<i2").reshape(-1, record_bytes // 2)[:, : self._stored * per_record]
        digital = stored.reshape(len(stored), self._stored, per_record).transpose(0, 2, 1).reshape(-1, self._stored)
        whole, fine = np.split(digital.astype(float) - _NO_SAMPLE, [len(self._main)], axis=1)
        steps = whole + (fine / _STEPS - 0.5 if fine.size else 0)
        values = np.where(whole == 0, np.nan, self._zero + steps * self._step)
        return values.reshape(-1, self._cells_per_signal, len(self._main)).transpose(0, 2, 1).reshape(-1, *self.shape)


def with_gaps(signal: edfio.EdfSignal | edfio.BdfSignal) -> np.ndarray:
    """One signal of an export, read by itself, with NaN where there is no sample."""
    return np.where(signal.digital == _NO_SAMPLE, np.nan, signal.data)


def _words(field: str) -> dict[str, str]:
    return dict(re.findall(r"(\w+)=(\S+)", field))
