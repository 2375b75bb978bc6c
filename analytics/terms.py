"""The words that the engine, the database and the pages share. Their values are stored, so none may change."""

from enum import StrEnum
from functools import cached_property


class Sensor(StrEnum):
    PIEZO = "piezo"
    FORCE = "force"
    LOAD_CELLS = "load-cells"
    GEOPHONE = "geophone"
    ACCELEROMETER = "accelerometer"
    MAT = "mat"
    RESPIRATION = "respiration"


class State(StrEnum):
    UNKNOWN = "unknown"
    EMPTY = "empty"
    SETTLING = "settling"
    RESTING = "resting"
    MOVING = "moving"
    SITTING = "sitting"
    PAUSE = "pause"

    @cached_property
    def in_bed(self) -> bool:
        return self not in {State.UNKNOWN, State.EMPTY}


class Posture(StrEnum):
    SUPINE = "supine"
    PRONE = "prone"
    LEFT = "left"
    RIGHT = "right"


class Rhythm(StrEnum):
    """Whether the beats keep an order. It is no diagnosis, and a few early beats leave a rhythm regular."""

    REGULAR = "regular"
    IRREGULAR = "irregular"


class Reason(StrEnum):
    """Why a reading has no heart rate, or no breathing rate."""

    SETTLING = "settling"
    MOVING = "moving"
    EMPTY = "empty"
    PAUSE = "pause"
    WEAK = "weak"
    WEAK_SIDE_LYING = "weak_side_lying"
    GAP = "gap"
    CLIPPED = "clipped"
    STUCK = "stuck"
    SAMPLING_TOO_SLOW = "sampling_too_slow"
    NOT_MEASURED = "not_measured"


class EventKind(StrEnum):
    ENTRY = "entry"
    EXIT = "exit"
    SITTING = "sitting"
    MOVEMENT = "movement"
    POSTURE_CHANGE = "posture_change"
    LIMB_MOVEMENTS = "limb_movements"
    FALL = "fall"
    PAUSE = "pause"
    SHALLOW_BREATHING = "shallow_breathing"
    PERIODIC_BREATHING = "periodic_breathing"
    NO_SIGNS_OF_LIFE = "no_signs_of_life"
