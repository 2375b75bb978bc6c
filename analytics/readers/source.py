"""What passes between `open_recording` and the reader of one format."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from analytics.config import Calibration, Orientation
from analytics.readers import limits
from analytics.readers.errors import AmbiguityError
from analytics.readers.recording import WARNING, Options
from analytics.readers.scratch import Scratch
from analytics.terms import Sensor

# Stamps (None where the file has none) and samples, with NaN for what is missing.
Block = tuple[np.ndarray | None, np.ndarray]


@dataclass
class Context:
    options: Options
    scratch: Scratch = field(default_factory=Scratch)
    notes: list[str] = field(default_factory=list)
    questions: list[AmbiguityError] = field(default_factory=list)
    # The limit on what a compressed file unpacks to.
    most_bytes: int = field(default_factory=lambda: limits.UNPACKED_BYTES)
    # The file that was chosen out of a zip of several.
    member: str | None = None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(WARNING + text)

    @property
    def wants_mat(self) -> bool:
        return self.options.sensor == Sensor.MAT or (self.options.sensor is None and self.options.grid is not None)

    @property
    def ignores_times(self) -> bool:
        return (self.options.time_column or "").casefold() == "none"


@dataclass(kw_only=True)
class Source:
    format: str
    shape: tuple[int, ...]
    # An iterator, which can be read only once.
    blocks: Iterable[Block]
    channels: tuple[str, ...] = ()
    available: tuple[str, ...] = ()
    # The rate that the file states.
    rate_hz: float | None = None
    # The name of a column of stamps taken from a clock. Without one, any stamps are exact seconds.
    time_column: str | None = None
    # The unit of those timestamps, if the format defines it.
    time_unit: str | None = None
    # A quick look through a long file: now and then, about how many samples have gone by, and a few of their stamps.
    skim: Callable[[], Iterable[tuple[float, np.ndarray | None]]] = tuple
    calibration: Calibration | None = None
    orientation: Orientation = field(default_factory=Orientation)
    # The moment of stamp 0. Asked once the blocks are read, since a later date may settle an earlier one.
    origin: Callable[[], datetime | None] = lambda: None
