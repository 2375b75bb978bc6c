"""The few things that Bedsite reads from an ADT message. Nothing else of it is kept."""

from dataclasses import asdict, dataclass, field
from enum import Enum, auto
from typing import Any

from monitoring.hl7.wire.parsing import Parsed, RefusalError, Segment

_VERSION = 1
_LONGEST_NUMBER = 40
_LONGEST_TEXT = 100
_SEXES = {"F": "female", "M": "male", "O": "other", "A": "other", "X": "other"}


class Action(Enum):
    ADMIT = auto()
    REGISTER = auto()
    TRANSFER = auto()
    SWAP = auto()
    DISCHARGE = auto()
    CANCEL_ADMISSION = auto()
    CANCEL_TRANSFER = auto()
    CANCEL_DISCHARGE = auto()
    UPDATE = auto()
    MERGE = auto()
    RENUMBER = auto()

    @property
    def moves(self) -> bool:
        return self not in (Action.UPDATE, Action.MERGE, Action.RENUMBER)

    @property
    def cancels(self) -> bool:
        return self in (Action.CANCEL_ADMISSION, Action.CANCEL_TRANSFER, Action.CANCEL_DISCHARGE)

    @property
    def ends(self) -> bool:
        """Its location is the one that the patient leaves."""
        return self in (Action.DISCHARGE, Action.CANCEL_ADMISSION)


EVENTS = {
    "A01": (Action.ADMIT, "Admission"),
    "A02": (Action.TRANSFER, "Transfer"),
    "A03": (Action.DISCHARGE, "Discharge"),
    "A04": (Action.REGISTER, "Registration"),
    "A06": (Action.ADMIT, "Change to inpatient"),
    "A07": (Action.TRANSFER, "Change to outpatient"),
    "A08": (Action.UPDATE, "Update"),
    "A11": (Action.CANCEL_ADMISSION, "Admission cancelled"),
    "A12": (Action.CANCEL_TRANSFER, "Transfer cancelled"),
    "A13": (Action.CANCEL_DISCHARGE, "Discharge cancelled"),
    "A17": (Action.SWAP, "Swap"),
    "A18": (Action.MERGE, "Merge"),
    "A31": (Action.UPDATE, "Update"),
    "A34": (Action.MERGE, "Merge"),
    "A36": (Action.MERGE, "Merge"),
    "A40": (Action.MERGE, "Merge"),
    "A47": (Action.RENUMBER, "New record number"),
}


@dataclass(frozen=True)
class Location:
    unit: str = ""
    room: str = ""
    bed: str = ""
    facility: str = ""

    def __str__(self) -> str:
        return "^".join([self.unit, self.room, self.bed, self.facility]).rstrip("^")


@dataclass
class Subject:
    """One patient of a message. Of their details, None means that the message does not say."""

    number: str
    family_name: str | None = None
    given_name: str | None = None
    birth_date: str = ""
    sex: str | None = None
    patient_class: str = ""
    visit: str = ""
    location: Location = Location()
    prior: Location = Location()
    # When it happened, from the most exact field to the least.
    times: list[str] = field(default_factory=list)
    former_number: str = ""
    # What a clinician added in settling it.
    chosen_bed: int | None = None
    age_years: float | None = None


@dataclass
class Event:
    code: str
    subjects: list[Subject]
    # EVN-2 and MSH-7.
    recorded: str = ""
    sent: str = ""
    # The reasons to wait that a clinician has overruled.
    overruled: list[str] = field(default_factory=list)

    @property
    def action(self) -> Action:
        return EVENTS[self.code][0]

    def stored(self) -> dict[str, Any]:
        return {"version": _VERSION, **asdict(self)}

    @classmethod
    def from_stored(cls, data: dict[str, Any]) -> "Event":
        subjects = [
            Subject(**each | {name: Location(**each[name]) for name in ("location", "prior")})
            for each in data["subjects"]
        ]
        return cls(data["code"], subjects, data["recorded"], data["sent"], list(data["overruled"]))


def event_code(message: Parsed) -> str:
    """Raises `RefusalError` unless the header is that of a real ADT message."""
    header, event = message.header, message.first("EVN")
    if header.get(9) != "ADT":
        raise RefusalError("Bedsite takes only ADT messages, and MSH-9 names another type.", 200)
    if header.get(11) not in ("P", ""):
        raise RefusalError("MSH-11 marks this as a training or test message. Only P is applied.", 202)
    if header.get(12)[:2] not in ("2.", ""):
        raise RefusalError("MSH-12 names a version other than 2.x.", 203)
    if not header.get(10):
        raise RefusalError("MSH-10 holds no control id.", 101)
    # Before version 2.2 the event is named only in EVN.
    if not (code := header.get(9, 2) or (event.get(1) if event else "")):
        raise RefusalError("MSH-9 names no event.", 101)
    return code


def read(message: Parsed, code: str, number_type: str, authority: str) -> Event:
    """A subject's number is empty if PID-3 holds none of this type and authority."""
    groups: list[dict[str, Segment]] = []
    for segment in message.segments:
        if segment.name == "PID":
            groups.append({})
        if groups:
            groups[-1].setdefault(segment.name, segment)
    action, evn = EVENTS[code][0], message.first("EVN")
    if not groups:
        raise RefusalError("The message has no PID segment.", 100)
    if action not in (Action.MERGE, Action.RENUMBER) and len(groups) != (count := 2 if action is Action.SWAP else 1):
        raise RefusalError(f"An {code} needs {count} PID segment{'s' * (count - 1)}, and this has {len(groups)}.", 100)
    event = Event(code, [], _text(evn, 2), _text(message.header, 7))
    for group in groups:
        pid, pv1 = group["PID"], group.get("PV1")
        subject = Subject(_number(pid, 3, number_type, authority), **_details(pid))
        subject.patient_class, subject.visit = _text(pv1, 2).upper()[:1], _text(pv1, 19)
        subject.location, subject.prior = (Location(*(_text(pv1, f, n) for n in (1, 2, 3, 4))) for f in (3, 6))
        own_time = {"A01": _text(pv1, 44), "A04": _text(pv1, 44), "A03": _text(pv1, 45)}.get(code, "")
        subject.times = list(filter(None, [_text(evn, 6), own_time, event.recorded, event.sent]))
        if action in (Action.MERGE, Action.RENUMBER):
            if "MRG" not in group:
                raise RefusalError(f"An {code} needs an MRG segment after each PID.", 100)
            subject.former_number = _number(group["MRG"], 1, number_type, authority)
        elif action.moves and not action.ends and not pv1:
            raise RefusalError(f"An {code} needs a PV1 segment.", 100)
        event.subjects.append(subject)
    if action is Action.SWAP and event.subjects[0].number.upper() == event.subjects[1].number.upper() != "":
        raise RefusalError("The swap names the same patient twice.", 102)
    return event


def _text(segment: Segment | None, field: int, component: int = 1, repeat: int = 0) -> str:
    return segment.get(field, component, repeat)[:_LONGEST_TEXT] if segment else ""


def _number(segment: Segment, field: int, wanted_type: str, authority: str) -> str:
    found = [[segment.get(field, part, n) for part in (1, 4, 5)] for n in segment.repeats(field)]
    found = [each for each in found if each[0]]
    ours = [each for each in found if not authority or each[1].casefold() == authority.casefold()]
    # Some senders leave out a component, so that the type stands in the authority's place.
    typed = [number for number, by, kind in ours if (kind or by).upper() == wanted_type.upper()]
    untyped = [number for number, _, kind in ours if not kind]
    number = typed[0] if typed else untyped[0] if len(untyped) == 1 else ""
    if len(number) > _LONGEST_NUMBER:
        raise RefusalError(f"The record number in {segment.name}-{field} is over {_LONGEST_NUMBER} characters.", 102)
    return number


def _details(pid: Segment) -> dict[str, Any]:
    details: dict[str, Any] = {"birth_date": _text(pid, 7)}
    named = [n for n in pid.repeats(5) if pid.get(5, 1, n) or pid.get(5, 2, n)]
    # The legal name, or else the first.
    for n in sorted(named, key=lambda n: pid.get(5, 7, n) != "L")[:1]:
        details |= {"family_name": _text(pid, 5, 1, n) or None, "given_name": _text(pid, 5, 2, n)}
    if pid.get(8) or pid.is_null(8):
        details["sex"] = _SEXES.get(pid.get(8).upper()[:1], "unknown")
    return details
