"""What an alert can be about. The values are stored and given out by the API, so none may change."""

from dataclasses import dataclass
from enum import StrEnum


class Priority(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"

    @property
    def rank(self) -> int:
        return list(Priority).index(self)


class Kind(StrEnum):
    HR_HIGH = "hr_high"
    HR_LOW = "hr_low"
    RR_HIGH = "rr_high"
    RR_LOW = "rr_low"
    SPO2_LOW = "spo2_low"
    HR_TREND = "hr_trend"
    RR_TREND = "rr_trend"
    IRREGULAR_PULSE = "irregular_pulse"
    BREATHING_PAUSE = "breathing_pause"
    NO_SIGNS_OF_LIFE = "no_signs_of_life"
    FALL = "fall"
    BED_EXIT = "bed_exit"
    SITTING_UP = "sitting_up"
    OUT_OF_BED = "out_of_bed"
    RESTLESS = "restless"
    TURN_DUE = "turn_due"
    PRONE = "prone"
    DEVICE_SILENT = "device_silent"
    DEVICES_SILENT = "devices_silent"
    WEARABLE_SILENT = "wearable_silent"
    WEARABLE_LATE = "wearable_late"
    WEARABLE_WEARER = "wearable_wearer"
    WRONG_PATIENT = "wrong_patient"
    NO_DEVICE = "no_device"
    NOT_SEEN = "not_seen"
    POOR_SIGNAL = "poor_signal"
    CLOCK_WRONG = "clock_wrong"
    ANALYSIS_BEHIND = "analysis_behind"
    MESSAGES_FAILING = "messages_failing"
    ADMISSION_WAITING = "admission_waiting"
    FEED_DOWN = "feed_down"
    TEST = "test"


@dataclass(frozen=True)
class Traits:
    label: str
    # Resolved while its condition holds, it rings again after this long. None: only once it has ended and come back.
    again_minutes: int | None = None
    technical: bool = False
    experimental: bool = False


TRAITS = {
    Kind.HR_HIGH: Traits("Heart rate high", 5),
    Kind.HR_LOW: Traits("Heart rate low", 5),
    Kind.RR_HIGH: Traits("Breathing rate high", 5),
    Kind.RR_LOW: Traits("Breathing rate low", 5),
    Kind.SPO2_LOW: Traits("SpO₂ low", 5),
    Kind.HR_TREND: Traits("Heart rate off baseline", 12 * 60),
    Kind.RR_TREND: Traits("Breathing rate off baseline", 12 * 60),
    Kind.IRREGULAR_PULSE: Traits("Irregular pulse", experimental=True),
    Kind.BREATHING_PAUSE: Traits("Breathing pause", 2),
    Kind.NO_SIGNS_OF_LIFE: Traits("No signs of life", 2),
    Kind.FALL: Traits("Suspected fall", experimental=True),
    Kind.BED_EXIT: Traits("Left the bed"),
    Kind.SITTING_UP: Traits("Sitting up"),
    Kind.OUT_OF_BED: Traits("Not back in bed", 30),
    Kind.RESTLESS: Traits("Restless", 60),
    Kind.TURN_DUE: Traits("Turn due", 30),
    Kind.PRONE: Traits("Lying prone", 5, experimental=True),
    Kind.DEVICE_SILENT: Traits("Sensor silent", 60, technical=True),
    Kind.DEVICES_SILENT: Traits("Several sensors silent", 15, technical=True),
    Kind.WEARABLE_SILENT: Traits("Wearable silent", 4 * 60, technical=True),
    Kind.WEARABLE_LATE: Traits("Wearable late", 60, technical=True),
    Kind.WEARABLE_WEARER: Traits("Check who wears it", technical=True),
    Kind.WRONG_PATIENT: Traits("Check who is in the bed", 60, technical=True),
    Kind.NO_DEVICE: Traits("No sensor", 12 * 60, technical=True),
    Kind.NOT_SEEN: Traits("Not seen in bed", 4 * 60, technical=True),
    Kind.POOR_SIGNAL: Traits("Poor signal", 60, technical=True),
    Kind.CLOCK_WRONG: Traits("Sensor clock wrong", 60, technical=True),
    Kind.ANALYSIS_BEHIND: Traits("Analysis behind", 15, technical=True),
    Kind.MESSAGES_FAILING: Traits("Messages not getting out", 4 * 60, technical=True),
    Kind.ADMISSION_WAITING: Traits("Admission waiting", 30, technical=True),
    Kind.FEED_DOWN: Traits("Admissions not arriving", 4 * 60, technical=True),
    Kind.TEST: Traits("Test alert", technical=True),
}

# Those that comfort care switches off.
RATE_KINDS = frozenset(
    {Kind.HR_HIGH, Kind.HR_LOW, Kind.RR_HIGH, Kind.RR_LOW, Kind.SPO2_LOW, Kind.HR_TREND, Kind.RR_TREND}
)


@dataclass(frozen=True, slots=True)
class Condition:
    """Something that is wrong. Times are seconds on the samples' axis, which in live use is the epoch."""

    priority: Priority
    onset: float
    # The time of the evidence for it, which must be recent for it to ring.
    seen: float
    detail: str
    value: float | None = None
    # When it last began anew, if that must ring again whatever was done about it before: a relapse, or a second fall.
    renewed: float | None = None
