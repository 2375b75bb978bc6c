"""What passes between the engine's parts at each step, and the two kinds of part that plug in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from analytics.results import Interval
from analytics.stages.base import Stage
from analytics.terms import Posture, Reason, Rhythm

STEP_SECONDS = 3
CARDIAC_HZ = 50
BREATHING_HZ = 10
# The corner of the high-pass that takes the offset out of the cardiac waveform.
CENTRING_HZ = 0.03
INFANT_YEARS = 1
# Up to this long, a gap is only a hole in each window, and nobody can have left in it.
SHORT_GAP_SECONDS = 6


def fastest_breathing_hz(age_years: float) -> float:
    """The top of the search range: a margin above 110 a minute in babies, 80 in small children and 60 in others."""
    return 2.0 if age_years < 2 * INFANT_YEARS else 1.45 if age_years < 6 else 1.12


class Block(NamedTuple):
    """One step of samples with no gap in it, as (channels, time), ending at `t`."""

    t: float
    # Evenly spaced: `FrontEnd.points` of them.
    samples: np.ndarray
    # As they came, for finding clipping.
    raw: np.ndarray
    # Per channel: False where it had non-finite values, which were replaced by zeros.
    finite: np.ndarray


class Estimate(NamedTuple):
    """A rate per minute, or None for want of evidence. Confidence and strength run from 0 to 1."""

    rate: float | None = None
    confidence: float = 0.0
    strength: float = 0.0


class Beat(NamedTuple):
    t: float
    # Its size over that of the beats before it.
    height: float


class Pulse(NamedTuple):
    """What the heart's stage found in one step."""

    estimate: Estimate = Estimate()
    # Each beat is given once, up to a second late, and even while no rate may be shown.
    beats: tuple[Beat, ...] = ()
    intervals: tuple[Interval, ...] = ()
    rhythm: Rhythm | None = None
    # The best guess at the seconds from beat to beat, or None if nothing is like a pulse.
    period: float | None = None
    # That the last seconds hold a living pulse, and not noise or a machine. It is 0 with too little signal to tell.
    log_odds: float = 0.0
    # (channels, 2, time): the latest of the low band and the high band in which it was sought.
    bands: np.ndarray | None = None


class Lines(NamedTuple):
    """A cardiac waveform's sharp lines: those taken out, and those left in because they may be a very even pulse."""

    notched_hz: tuple[float, ...] = ()
    even_hz: tuple[float, ...] = ()


@dataclass(slots=True, kw_only=True)
class Signals:
    """One step of any sensor, ending at `t`. Waveforms are (channels, time), in any unit and polarity."""

    t: float
    # At BREATHING_HZ. It may hold an offset, drift and the pulse. The engine fuses the channels.
    breathing: np.ndarray
    # At CARDIAC_HZ, with only the offset and machine tones removed. None where the sensor cannot carry a pulse.
    cardiac: np.ndarray | None = None
    # One value a second: 0 is still, and anything above it, up to 1, is a movement of that strength.
    movement: np.ndarray = field(default_factory=lambda: np.zeros(STEP_SECONDS))
    lines: Lines = field(default_factory=Lines)
    # Whether load shows a body. None leaves it to signs of life.
    present: bool | None = None
    sitting: bool = False
    # Each channel's mean in each second, from a sensor that feels weight and leaves it to the engine to judge.
    loads: np.ndarray | None = None
    # The breathing waveform's source or scale changed, so earlier breaths are no yardstick for later ones.
    rescaled: bool = False
    # The sensor came back from a short gap with another level of noise, as if from a long one.
    restarted: bool = False
    # A belt's samples as they came, in which its faults show.
    raw: np.ndarray | None = None
    # STUCK or CLIPPED.
    fault: Reason | None = None
    # The reason to give when no breathing can be seen.
    weak_reason: Reason = Reason.WEAK
    # A front end's own breathing rate, shown in place of the default method's.
    own_rate: Estimate | None = None
    posture: Posture | None = None
    posture_confidence: float = 0.0
    centre: tuple[float, float] | None = None


class Rates(NamedTuple):
    """A method's answer. A part left None is one that it does not measure."""

    heart: Estimate | None = None
    breathing: Estimate | None = None
    intervals: tuple[Interval, ...] = ()
    rhythm: Rhythm | None = None


class FrontEnd(Stage, ABC):
    """Turns one kind of sensor's samples into `Signals`."""

    @property
    @abstractmethod
    def points(self) -> int:
        """How many evenly spaced samples it wants in each block."""

    def reduce(self, samples: np.ndarray) -> np.ndarray:
        """Turn (n, *shape) samples into the (n, channels) that are buffered, each sample by itself."""
        return samples

    @abstractmethod
    def step(self, block: Block) -> Signals: ...

    def note(self, *, empty: bool, machine: bool) -> None:
        """Told after each step whether the bed is empty, and whether the even lines have proved not to be the pulse."""

    @abstractmethod
    def interrupt(self) -> None:
        """Samples were lost: the next block does not follow on from the last."""


class Method(Stage, ABC):
    """A named way to find rates. The default method runs beside it, and decides the bed's state."""

    # Whether it rejects movement itself, so that its rates are shown even while the patient moves.
    judges_movement: ClassVar[bool] = False

    @abstractmethod
    def step(self, signals: Signals, still_seconds: float) -> Rates:
        """Called at every step. The engine shows the rates only while somebody is in the bed and still."""

    @abstractmethod
    def interrupt(self) -> None:
        """Samples were lost: the next signals do not follow on from the last."""
