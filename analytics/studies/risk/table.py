"""A clinical table as numbers, without whatever names its patients."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.readers import AmbiguityError
from analytics.readers.sheet import Sheet
from analytics.readers.text.numbers import parse_number
from analytics.studies import StudyError

MOST_ROWS = 10_000
MOST_COLUMNS = 60
LEAST_OF_EACH_OUTCOME = 10
_MOST_LEVELS = 12
_OUTCOMES = ("target", "outcome", "output", "heart disease", "disease", "diagnosis", "class", "label", "result", "num")
_HEALTHY = {"no", "n", "false", "negative", "absent", "absence", "healthy", "normal", "none"}
_IDENTIFIER = re.compile(r"((patient|subject|record|row|case)[\W_]*)?(id|no|number|index|mrn|name)\.?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    # Of a column of words, whose values are then places in this list.
    levels: list[str]


@dataclass(frozen=True, slots=True)
class ClinicalTable:
    columns: list[Column]
    # NaN where missing.
    values: np.ndarray
    diseased: np.ndarray
    # Each row's line in the file.
    lines: np.ndarray
    # What was assumed or left out.
    notes: list[str]

    def groups(self) -> np.ndarray:
        """Rows with the same values share a number, whatever their outcomes."""
        return np.unique(np.nan_to_num(self.values, nan=np.inf), axis=0, return_inverse=True)[1].ravel()

    def originals(self) -> np.ndarray:
        """For each row, the first one with the same values and outcome."""
        _, first, index = np.unique(2 * self.groups() + self.diseased, return_index=True, return_inverse=True)
        return first[index]

    def as_json(self) -> dict[str, Any]:
        return {
            "version": 1,
            "columns": [[column.name, column.levels] for column in self.columns],
            "values": np.where(np.isnan(self.values), None, self.values).tolist(),  # type: ignore[call-overload]
            "diseased": self.diseased.tolist(),
            "lines": self.lines.tolist(),
            "notes": self.notes,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "ClinicalTable":
        arrays = np.array(data["values"], float), np.array(data["diseased"], bool), np.array(data["lines"])
        return cls([Column(*column) for column in data["columns"]], *arrays, data["notes"])


def clinical_table(sheet: Sheet, outcome: str = "") -> ClinicalTable:
    """`outcome` names the column to predict. It is needed unless one is called target, outcome or the like."""
    if len(sheet.rows) > MOST_ROWS or len(sheet.names) > MOST_COLUMNS:
        raise StudyError(f"the table is over the limit of {MOST_ROWS:,} rows or {MOST_COLUMNS} columns")
    if (target := sheet.find(outcome) if outcome else sheet.find(*_OUTCOMES)) is None:
        raise AmbiguityError("it is not clear which column holds the outcome", "outcome", sheet.names)
    diseased, meaning = _outcomes(sheet, target)
    known, notes = ~np.isnan(diseased), [*sheet.notes, f"Disease means that {sheet.names[target]} is {meaning}."]
    if not known.all():
        notes.append(f"Rows left out for having no outcome: {np.sum(~known)}.")
    columns, values = [], []
    for number, name in enumerate(sheet.names):
        if number != target:
            column, own = _column(sheet, number)
            if reason := _why_left_out(column, own[known]):
                notes.append(f"Left out {name}, which {reason}.")
            else:
                columns.append(column)
                values.append(own[known])
    if not columns:
        raise StudyError("no column besides the outcome holds clinical values")
    table = ClinicalTable(columns, np.column_stack(values), diseased[known] > 0, np.array(sheet.lines)[known], notes)
    distinct = table.diseased[np.unique(table.originals())]
    if min(counts := (distinct.sum(), (~distinct).sum())) < LEAST_OF_EACH_OUTCOME:
        raise StudyError(
            f"{LEAST_OF_EACH_OUTCOME} different rows of each outcome are needed, and there are {counts[0]} with "
            f"disease and {counts[1]} without"
        )
    return table


def _column(sheet: Sheet, number: int) -> tuple[Column, np.ndarray]:
    if sheet.is_numeric(number) and not _IDENTIFIER.fullmatch(sheet.names[number]):
        return Column(sheet.names[number], []), sheet.numbers(number)
    words = [word.casefold()[:60] if _is_given(word) else "" for word in sheet.words(number)]
    places = {word: place for place, word in enumerate(sorted(set(words) - {""}))}
    return Column(sheet.names[number], list(places)), np.array([places.get(word, np.nan) for word in words], float)


def _is_given(word: str) -> bool:
    return (number := parse_number(word, "point")) is None or word.casefold() == "none" or not np.isnan(number)


def _outcomes(sheet: Sheet, target: int) -> tuple[np.ndarray, str]:
    """1 for disease, 0 for none and NaN for unknown, and what counts as disease."""
    column, values = _column(sheet, target)
    found = np.unique(values[~np.isnan(values)])
    if column.levels:
        healthy = [place for place, word in enumerate(column.levels) if word in _HEALTHY]
        if len(column.levels) != 2 or len(healthy) != 1:
            raise StudyError(f"the outcome {column.name} must hold 0 and numbers above it, or yes and no")
        return np.where(np.isnan(values), np.nan, values != healthy[0]), column.levels[1 - healthy[0]]
    if len(found) < 2 or len(found) > _MOST_LEVELS or (len(found) > 2 and found[0] != 0):
        raise StudyError(f"the outcome {column.name} must hold two values, or 0 for no disease and grades above it")
    return np.where(np.isnan(values), np.nan, values > found[0]), f"above {found[0]:g}"


def _why_left_out(column: Column, values: np.ndarray) -> str:
    found = np.unique(values[~np.isnan(values)])
    counts_rows = len(found) == len(values) and np.all(found % 1 == 0) and np.ptp(found) < 2 * len(values)
    if _IDENTIFIER.fullmatch(column.name) or len(column.levels) > _MOST_LEVELS or counts_rows:
        # It would also hide duplicates.
        return "looks like a name, a row number or free text"
    return "does not vary" if len(found) < 2 else ""
