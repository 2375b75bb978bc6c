"""Why a message waits or was passed over. The values are stored. The words hold nothing of a patient."""

from django.db import models


class Reason(models.TextChoices):
    UNKNOWN_BED = "unknown_bed", "The ward has no such bed."
    NO_BED = "no_bed", "It names the ward, but no bed."
    OCCUPIED = "occupied", "Another patient is in the bed."
    OUT_OF_ORDER = "out_of_order", "It is dated before a later move of this patient, or a later stay in this bed."
    FUTURE = "future", "It is dated in the future."
    PRE_ADMISSION = "pre_admission", "It gives a bed to a patient whose class is pre-admission."
    OTHER_PERSON = "other_person", "The record with this number has another name or date of birth."
    OTHER_VISIT = "other_visit", "It ends another visit than the one for which the patient is in bed."
    NO_BIRTH_DATE = "no_birth_date", "It has no usable date of birth, on which the alert limits depend."
    NUMBER_TAKEN = "number_taken", "Another record has the new number."
    TOO_LATE = "too_late", "The admission is too old to be cancelled."
    ALARM = "alarm", "It would close an alarm, and the patient may still be in the bed."
    PLACED_BY_HAND = "placed_by_hand", "It is no transfer, and the ward has put the patient in another bed."
    OTHER_BED = "other_bed", "This update gives the patient another bed, and no transfer has come."
    SWAPS_NOBODY = "swaps_nobody", "This swap gives each patient the bed that they have. It may name their old beds."
    NOT_ALLOWED = "not_allowed", "Bedsite cannot make this change."
    BEHIND = "behind", "An earlier message about this patient is waiting."
    FAULT = "fault", "Bedsite failed on it. The listener's log has the fault."

    OTHER_UNIT = "other_unit", "Bedsite does not watch this unit or bed."
    NO_LOCATION = "no_location", "It names no unit."
    UNKNOWN_PATIENT = "unknown_patient", "Bedsite has no record of this patient."
    NOT_IN_BED = "not_in_bed", "The patient is in none of Bedsite's beds."
    NOT_STAYING = "not_staying", "It is about a pre-admission, an outpatient or a visit elsewhere."
    ALREADY_SO = "already_so", "Bedsite already agrees with it."
    OUTDATED = "outdated", "Newer details have been applied."
    OTHER_EVENT = "other_event", "Bedsite does not act on this event."
    WITHDRAWN = "withdrawn", "The event was cancelled while it waited."
    RESEND = "resend", "It repeats an earlier message, under a new control id."


class WaitError(Exception):
    """The message cannot be applied yet."""

    def __init__(self, reason: Reason, detail: str = "", subject: int = 0) -> None:
        super().__init__(reason.value)
        self.reason, self.detail, self.subject = reason, detail, subject
