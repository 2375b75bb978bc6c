"""Paired measurements from a table that a person has kept, with its totals and its spellings."""

import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from analytics.readers import ReadError
from analytics.readers.sheet import Sheet
from analytics.readers.text.cells import quoted
from analytics.readers.text.numbers import parse_number
from analytics.studies.comparison import FACTORS, Pairs

NEEDED = ("subject", "reference", "estimate")
_TOTAL = (
    r"(grand |sub-?|zwischen)?(totals?|totale|totaal|totalt|sum|summe|suma|somme|(ins)?gesamt\w*|ergebnis|overall"
    r"|razem|итого|всего|合计|合計|总计)"
)
_MEAN = r"means?|averages?|avg|median|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde|среднее|平均值?"
_SUMMARY = re.compile(rf"(.* )?({_TOTAL}|{_MEAN})([ ±(/+].*)?")
# Each may be a subject's name, unless it stands in a block of summaries.
_STATISTIC = re.compile(r"all|n|count|min(imum)?|max(imum)?|sd|sem?|std\.? ?(dev\w*)?|stdev|standard \w+|range")
_MOST_NAMED = 5


def read_pairs(sheet: Sheet) -> tuple[Pairs, np.ndarray | None]:
    """The pairs, and each one's method if the table names any. What was assumed joins the sheet's notes."""
    subject, reference, estimate = found = [sheet.find(name) for name in NEEDED]
    if subject is None or reference is None or estimate is None:
        missing = " or ".join(name for name, column in zip(NEEDED, found, strict=True) if column is None)
        raise ReadError(f"there is no column called {missing}; the columns are {', '.join(map(repr, sheet.names))}")
    sheet = _without_summaries(sheet, subject, reference, estimate)
    subjects, references = _labels(sheet, subject), sheet.numbers(reference)
    if (nameless := np.flatnonzero((subjects == "") & np.isfinite(references))).size:
        raise ReadError(f"line {sheet.lines[nameless[0]]} has no subject")
    if (unusable := np.flatnonzero(np.isnan(references))).size:
        sheet.notes.append(
            f"Left out for having no reference: {_listed([f'line {sheet.lines[i]}' for i in unusable])}."
        )
    factors = {name: _factor(sheet, name, at) for name in FACTORS if (at := sheet.find(name)) is not None}
    time, method = sheet.find("seconds"), sheet.find("method")
    seconds = sheet.numbers(time) if time is not None and sheet.is_numeric(time) else None
    pairs = Pairs(subjects, references, sheet.numbers(estimate), factors, seconds)
    return pairs, None if method is None else _labels(sheet, method)


def _without_summaries(sheet: Sheet, subject: int, reference: int, estimate: int) -> Sheet:
    labels = [_folded(row[subject] or next(filter(None, row))).strip(":.* ") for row in sheet.rows]
    counts = Counter(labels)
    # A label on many rows is a subject's, whatever it says.
    words = {label for label, count in counts.items() if _SUMMARY.fullmatch(label) and count <= len(labels) / 3}
    left_out = {i for i, label in enumerate(labels) if label in words}
    # A subject's own total keeps the subject, and has the word in place of a posture.
    if (posture := sheet.find("posture")) is not None:
        totals = {word for word in set(sheet.words(posture)) if _SUMMARY.fullmatch(_folded(word))}
        left_out.update(i for i, row in enumerate(sheet.rows) if row[posture] in totals)
    foot = len(labels)
    while foot and (foot - 1 in left_out or (counts[labels[foot - 1]] == 1 and _STATISTIC.fullmatch(labels[foot - 1]))):
        foot -= 1
    if any(i >= foot for i in left_out):
        left_out.update(range(foot, len(labels)))
    elif (
        counts[labels[-1]] == 1
        and (
            _ends_in_its_sum(sheet.words(reference))
            # Where each subject has several rows, one that has only the means of the rest is no subject.
            or (
                sorted(counts.values())[1:2] > [1]
                and all(_ends_in_its_mean(sheet.words(i)) for i in (reference, estimate))
            )
        )
    ):
        left_out.add(len(labels) - 1)
    if not left_out or len(left_out) == len(labels):
        return sheet
    named = [f"line {sheet.lines[i]} ({quoted(next(filter(None, sheet.rows[i])))})" for i in sorted(left_out)]
    sheet.notes.append(f"Left out as a total or summary, and no subject: {_listed(named)}.")
    kept = [i for i in range(len(labels)) if i not in left_out]
    return replace(sheet, rows=[sheet.rows[i] for i in kept], lines=[sheet.lines[i] for i in kept])


def _ends_in_its_sum(cells: list[str]) -> bool:
    """Finds a total in any language, or with no label."""
    values, last = _above_and_last(cells)
    return bool(last and abs(values.sum() / last - 1) < 2e-3 and abs(last) > 2 * np.abs(values).max())


def _ends_in_its_mean(cells: list[str]) -> bool:
    values, last = _above_and_last(cells)
    return bool(last and abs(values.mean() - last) <= 0.05)


def _above_and_last(cells: list[str]) -> tuple[np.ndarray, float | None]:
    """The last is None unless there are enough numbers above it to tell anything."""
    mark = "comma" if any("," in cell for cell in cells[:-1]) or re.search(r",\d\d?$", cells[-1]) else "point"
    values = np.array([parse_number(cell, mark) for cell in cells[:-1]], float)
    values = values[np.isfinite(values)]
    return values, parse_number(cells[-1], mark) if len(values) >= 4 else None


def _factor(sheet: Sheet, name: str, column: int) -> np.ndarray:
    return sheet.numbers(column) if FACTORS[name].unit and sheet.is_numeric(column) else _labels(sheet, column)


def _labels(sheet: Sheet, column: int) -> np.ndarray:
    """Spellings that differ only in case, width, spacing or a last full stop become the commonest of them."""
    words = [word[:100] for word in sheet.words(column)]
    spellings: defaultdict[str, list[str]] = defaultdict(list)
    for word, _ in Counter(words).most_common():
        spellings[_folded(word)].append(word)
    if merged := [f"{quoted(other)} as {quoted(usual)}" for usual, *others in spellings.values() for other in others]:
        sheet.notes.append(f"In column {quoted(sheet.names[column])}, counted {_listed(merged)}.")
    usual = {word: same[0] for same in spellings.values() for word in same}
    return np.array([usual[word] for word in words])


def _folded(word: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", word).casefold().split()).rstrip(".")


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_MOST_NAMED]) + (f" and {len(items) - _MOST_NAMED:,} more" * (len(items) > _MOST_NAMED))
