"""Reads a reference from a file: an ECG, a breathing signal, beat times or rates."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path

import numpy as np

from analytics.readers import AmbiguityError, Options, Recording, open_recording
from analytics.readers.columns import is_time_name
from analytics.readers.sample_clock import UNIT_SECONDS
from analytics.readers.sheet import NotASheetError, Sheet, read_sheet
from analytics.studies import StudyError, detectors
from analytics.studies.references import Series, Vital

MOST_HOURS = 48
_RATE_NAMES = {
    Vital.HR: ("hr", "heart rate", "pulse", "pulse rate", "pr", "hr bpm", "bpm"),
    Vital.RR: ("rr", "breathing rate", "respiratory rate", "respiration rate", "resp rate", "resp", "br"),
}
_SIGNAL_NAMES = {"ecg": ("ecg", "ekg", "ii", "mlii", "mcl"), "belt": ("resp", "thor", "chest", "belt", "abd", "flow")}
# Numbers above this are taken for Unix times.
_YEAR_2001 = 1e9


class Kind(StrEnum):
    RATES = "rates"
    BEATS = "beats"
    BREATHS = "breaths"
    ECG = "ecg"
    BELT = "belt"


@dataclass(frozen=True, slots=True)
class Read:
    series: Series
    # The moment of the series' zero, if the file gives it.
    start: datetime | None = None
    # Whether the file has times of day but no dates, so that zero is a midnight.
    from_midnight: bool = False
    notes: list[str] = field(default_factory=list)


def read_reference(path: Path, kind: Kind, options: Options) -> Read:
    """Raises `ReadError` or `StudyError`. `Options.channels` names a signal, or heart and breathing rate's columns."""
    if kind in {Kind.ECG, Kind.BELT}:
        read = _signal(path, kind, options)
    elif kind is Kind.RATES:
        try:
            read = _rates(read_sheet(path, options))
        except NotASheetError:
            read = _recorded_rates(path, options)
    else:
        times, read = _times(read_sheet(path, options))
        read = replace(read, series=Series(**{kind.value: np.unique(times[~np.isnan(times)])}))
    if not any(len(read.series.rates(vital)) for vital in Vital):
        raise StudyError(
            "no possible heart or breathing rate is in it"
            if kind is Kind.RATES
            else "no rate is found in it: that takes half a minute of clear beats or breaths, timed in seconds"
        )
    first, last = read.series.span
    _check_length(last - first)
    return read


def _check_length(seconds: float) -> None:
    if seconds > MOST_HOURS * 3600:
        raise StudyError(f"it covers {seconds / 3600:,.0f} hours, and the limit is {MOST_HOURS}; attach it in parts")


def _signal(path: Path, kind: Kind, options: Options) -> Read:
    with _open_one_signal(path, kind, options) as recording:
        if recording.questions:
            raise recording.questions[0]
        _check_length(recording.seconds)
        if kind is Kind.ECG:
            series = Series(beats=detectors.beats_in_ecg(recording.pieces(), recording.rate_hz))
        else:
            series = Series(breaths=detectors.breaths_in_belt(recording.pieces(), recording.rate_hz))
        used = [f"Read the signal {name} at {recording.rate_hz:g} Hz." for name in recording.channels]
        return Read(series, recording.start, notes=used + recording.notes)


def _open_one_signal(path: Path, kind: Kind, options: Options) -> Recording:
    """Choose the signal here, because by default the readers choose the one most like a bed sensor's."""
    try:
        recording = open_recording(path, options)
    except AmbiguityError as question:
        if question.option != "channels" or options.channels:
            raise
        names = question.choices
    else:
        if recording.shape == (1,) and (options.channels or len(recording.available) <= 1):
            return recording
        names = recording.available
        recording.resources.close()
    return open_recording(path, replace(options, channels=(_likely(kind, names),)))


def _likely(kind: Kind, names: tuple[str, ...]) -> str:
    for sign in _SIGNAL_NAMES[kind]:
        for name in names:
            if name.casefold().startswith(sign):
                return name
    raise AmbiguityError("it holds several signals", "channels", names)


def _rates(sheet: Sheet) -> Read:
    times, read = _times(sheet)
    found, notes = {}, []
    for vital, chosen in zip(Vital, [*sheet.options.channels, "", ""], strict=False):
        if (column := sheet.find(chosen) if chosen else sheet.find(*_RATE_NAMES[vital])) is not None:
            found[vital.value], left_out = _possible(times, sheet.numbers(column), vital)
            notes.append(f"{vital.label} is from the column {sheet.names[column]}{left_out}.")
        elif chosen:
            raise AmbiguityError(f"there is no column called {chosen}", "channels", sheet.names)
    if not found:
        raise AmbiguityError("no column is called hr, pulse, rr or the like", "channels", sheet.names)
    return replace(read, series=Series(**found), notes=sheet.notes + read.notes + notes)


def _recorded_rates(path: Path, options: Options) -> Read:
    """From a format such as EDF, where an oximeter's rate is a slow signal."""
    found, notes, start = {}, [], None
    for vital, chosen in zip(Vital, options.channels, strict=False):
        if chosen:
            with open_recording(path, replace(options, channels=(chosen,))) as recording:
                _check_length(recording.seconds)
                step = max(1, int(recording.rate_hz))
                pieces = [(times[::step], samples[::step, 0]) for times, samples in recording.pieces()]
                times, values = map(np.concatenate, zip(*pieces, strict=True))
                start = start or recording.start
                times += (recording.start - start).total_seconds() if start and recording.start else 0
            found[vital.value], left_out = _possible(times, values, vital)
            notes.append(f"{vital.label} is from the signal {chosen}{left_out}.")
    if not found:
        raise AmbiguityError("say which of its signals hold the rates", "channels")
    return Read(Series(**found), start, notes=notes)


def _possible(times: np.ndarray, rates: np.ndarray, vital: Vital) -> tuple[np.ndarray, str]:
    least, most = vital.possible
    given = np.isfinite(times) & np.isfinite(rates)
    rows = np.column_stack([times, rates])[given & (rates >= least) & (rates <= most)]
    count = given.sum() - len(rows)
    left_out = f", leaving out {count:,} of its {given.sum():,} values that are not {least} to {most}" if count else ""
    return rows[np.unique(rows[:, 0], return_index=True)[1]], left_out


def _times(sheet: Sheet) -> tuple[np.ndarray, Read]:
    """A column of seconds, and where their zero is."""
    if name := sheet.options.time_column:
        column = sheet.find(name)
    else:
        columns = range(len(sheet.names))
        likely = [i for i in columns if sheet.has_clock(i)] or [i for i in columns if is_time_name(sheet.names[i])]
        column = likely[0] if likely else 0 if len(columns) == 1 or sheet.names[0] == "column 1" else None
    if column is None:
        raise AmbiguityError("it is not clear which column holds the times", "time_column", sheet.names)
    if sheet.has_clock(column):
        times, start = sheet.clock(column)
        # Times that begin near zero are elapsed time, not a time of day.
        return times, Read(Series(), start, from_midnight=not start and np.nanmin(times) > 60)
    times = sheet.numbers(column)
    first = float(np.min(times, where=~np.isnan(times), initial=np.inf))
    in_ms = first > 1000 * _YEAR_2001 or sheet.names[column].casefold().rstrip(")]").endswith(
        ("_ms", " ms", "(ms", "[ms")
    )
    unit = UNIT_SECONDS[sheet.options.time_unit or ("ms" if in_ms else "s")]
    if abs(first * unit) < _YEAR_2001:
        return times * unit, Read(Series())
    if not _YEAR_2001 <= first * unit < 4 * _YEAR_2001:
        raise AmbiguityError(f"the times in {sheet.names[column]} are not seconds", "time_unit", UNIT_SECONDS)
    return (times - first) * unit, Read(Series(), datetime.fromtimestamp(first * unit, UTC))
