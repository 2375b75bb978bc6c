"""The options that every reader takes, and the recording that it returns."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

import numpy as np

from analytics.config import Calibration, EngineConfig, Orientation
from analytics.readers.errors import AmbiguityError
from analytics.terms import Sensor

Piece = tuple[np.ndarray, np.ndarray]
# Opens a note which says that the results may be wrong.
WARNING = "Warning: "


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Answers to what a file may leave open. All are optional."""

    sensor: Sensor | None = None
    rate_hz: float | None = None
    # Columns, signals or arrays, by name or by number from 1.
    channels: tuple[str, ...] = ()
    # As above, or "none".
    time_column: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    zone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    # A mat's rows and columns.
    grid: tuple[int, int] | None = None
    # A workbook's sheet, or an archive's file.
    part: str | None = None


@dataclass(kw_only=True)
class Recording:
    """An open recording. Use it in a `with` block, since it may hold temporary files."""

    format: str
    rate_hz: float
    # Of one sample: (channels,), or (rows, columns) for a mat.
    shape: tuple[int, ...]
    channels: tuple[str, ...]
    # From the first sample to the last, gaps included.
    seconds: float
    # Each call starts again. Times are strictly rising seconds from the first sample; samples are finite float64.
    pieces: Callable[[], Iterator[Piece]]
    # Naive where the file gives a local time and `Options.zone` is unset.
    start: datetime | None = None
    # Every channel that could have been chosen.
    available: tuple[str, ...] = ()
    # What was assumed, mended or left out, for the user to check.
    notes: list[str] = field(default_factory=list)
    # What must be answered before `start` is known. The samples do not depend on it.
    questions: list[AmbiguityError] = field(default_factory=list)
    time_column: str | None = None
    # As the file states them.
    calibration: Calibration | None = None
    orientation: Orientation = field(default_factory=Orientation)
    resources: ExitStack = field(default_factory=ExitStack)

    def engine_config(self, sensor: Sensor, age_years: float, orientation: Orientation | None = None) -> EngineConfig:
        """The file's own orientation holds unless one other than the default is given."""
        return EngineConfig(
            sensor=sensor,
            rate_hz=self.rate_hz,
            shape=self.shape,
            age_years=age_years,
            calibration=self.calibration,
            orientation=orientation if orientation and orientation != Orientation() else self.orientation,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.resources.close()
