"""The two forms of `bedsite analyse`'s result. Neither keeps all the readings in memory."""

import json
import shutil
from collections import Counter
from dataclasses import asdict, fields
from datetime import timedelta
from tempfile import SpooledTemporaryFile
from typing import Any, TextIO

import numpy as np

from analytics.readers import Recording
from analytics.results import Event, Output, Reading
from analytics.sleep.depth import ChestTrace
from analytics.sleep.events import rescore
from analytics.terms import EventKind, Rhythm
from analytics.variability import Variability, variability

_VITALS = {"hr": "Heart rate", "rr": "Breathing rate"}
_FIELDS = {kind: [field.name for field in fields(kind) if field.name != "chest"] for kind in (Reading, Event)}


class _Kept:
    """What can only be judged at the end: events, which are scored as in the night report, and the beats' rhythm."""

    def __init__(self, age_years: float) -> None:
        self._age_years = age_years
        self._output = Output()
        self._chest = ChestTrace()

    def add(self, output: Output) -> None:
        irregular = [reading for reading in output.readings if reading.rhythm == Rhythm.IRREGULAR]
        self._output.extend(Output(irregular, output.intervals, output.events))
        self._chest.add(output.readings)

    @property
    def live_events(self) -> list[Event]:
        return self._output.events

    def events(self) -> list[Event]:
        return rescore(self.live_events, self._chest, self._output.intervals, self._age_years)

    def variability(self) -> Variability | None:
        return variability(self._output.intervals, self._output.readings)


class JsonResult:
    def __init__(self, recording: Recording, age_years: float) -> None:
        self._recording = recording
        self._kept = _Kept(age_years)
        self._lists = {
            name: recording.resources.enter_context(SpooledTemporaryFile(1 << 20, "w+"))  # noqa: SIM115
            for name in ("readings", "intervals")
        }

    def add(self, output: Output) -> None:
        self._kept.add(output)
        self._append("readings", [_plain(reading) for reading in output.readings])
        self._append("intervals", [(round(float(t), 3), round(float(gap), 3)) for t, gap in output.intervals])

    def _append(self, name: str, items: list[Any]) -> None:
        if items:
            spool = self._lists[name]
            spool.write((", " if spool.tell() else "") + json.dumps(items, default=np.generic.item)[1:-1])

    def write(self, file: TextIO) -> None:
        recording = self._recording
        head = {
            "rate_hz": round(recording.rate_hz, 6),
            "shape": recording.shape,
            "seconds": round(float(recording.seconds), 3),
            "start": recording.start and recording.start.isoformat(),
            "events": [_plain(event) for event in self._kept.events()],
            "live_pauses": [[e.start, e.end] for e in self._kept.live_events if e.kind == EventKind.PAUSE],
            "variability": (found := self._kept.variability()) and asdict(found),
        }
        file.write(json.dumps(head, default=np.generic.item)[:-1])
        for name, spool in self._lists.items():
            file.write(f', "{name}": [')
            spool.seek(0)
            shutil.copyfileobj(spool, file)
            file.write("]")
        file.write("}\n")


class Summary:
    def __init__(self, name: str, recording: Recording, age_years: float) -> None:
        self._name = name
        self._recording = recording
        self._tallies: dict[str, Counter[Any]] = {
            name: Counter() for name in ("state", "posture", "rhythm", "hr", "rr", "hr_reason", "rr_reason")
        }
        self._kept = _Kept(age_years)

    def add(self, output: Output) -> None:
        self._kept.add(output)
        for name, tally in self._tallies.items():
            values = (value for reading in output.readings if (value := getattr(reading, name)) is not None)
            tally.update(map(round, values) if name in _VITALS else values)

    def write(self, file: TextIO) -> None:
        recording = self._recording
        length = timedelta(seconds=round(recording.seconds))
        content = " x ".join(map(str, recording.shape)) if recording.shape[1:] else ", ".join(recording.channels)
        rows = [("Recording", f"{length} at {recording.rate_hz:.5g} Hz; {content}")]
        if recording.start:
            rows.append(("Start", recording.start.isoformat(" ", "seconds")))
        rows += self._findings() if self._tallies["state"] else [("Readings", "none: the recording is too short")]
        rows += [("Note", note) for note in recording.notes]
        print(self._name, *(f"  {label:<16}{text}" for label, text in rows), sep="\n", file=file)

    def _findings(self) -> list[tuple[str, str]]:
        rows = [(label, self._vital(name)) for name, label in _VITALS.items()]
        if self._tallies["rhythm"]:
            rows.append(("Rhythm", f"{self._shares('rhythm')} of the time (experimental)"))
        if found := self._kept.variability():
            rows.append(
                (
                    "Variability",
                    f"SDNN {found.sdnn_ms:.0f} ms, RMSSD {found.rmssd_ms:.0f} ms, from {found.beats:,} beats",
                )
            )
        rows.append(("Bed", self._shares("state")))
        if self._tallies["posture"]:
            rows.append(("Posture", self._shares("posture")))
        kinds = Counter(event.kind for event in self._kept.events()).most_common()
        return [*rows, ("Events", ", ".join(f"{_words(kind)} {count}" for kind, count in kinds) or "none")]

    def _vital(self, name: str) -> str:
        if not (tally := self._tallies[name]):
            return f"no reading ({self._shares(f'{name}_reason')})"
        low, median, high = np.percentile(list(tally), [5, 50, 95], weights=list(tally.values()), method="inverted_cdf")
        share = tally.total() / self._tallies["state"].total()
        return f"median {median}/min, mostly {low} to {high}; measured {share:.0%} of the time"

    def _shares(self, name: str) -> str:
        total = self._tallies["state"].total()
        return ", ".join(f"{_words(key)} {count / total:.0%}" for key, count in self._tallies[name].most_common())


def _words(term: str) -> str:
    return term.replace("_", " ")


def _plain(item: Reading | Event) -> dict[str, Any]:
    return {
        name: round(float(value), 3) if isinstance(value := getattr(item, name), float) and value else value
        for name in _FIELDS[type(item)]
    }
