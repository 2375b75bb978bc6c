"""Estimates the sample period of a file's timestamps, their unit, and how precise they are."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from analytics.readers.channels import words
from analytics.readers.errors import AmbiguityError

UNIT_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_UNIT_WORDS = {
    "ms": r"ms|msecs?|millis\w*",
    "us": r"[uµμ]s|[uµμ]secs?|micros\w*",
    "ns": r"ns|nsecs?|nanos\w*",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "days": r"days?",
}
_EPOCH_SECONDS = (9.4e8, 4.2e9)  # the years 2000 to 2100
_SPREADSHEET_DAYS = (36526, 73051)


@dataclass(frozen=True, slots=True)
class SampleClock:
    """The period and the longest step are in the timestamps' own unit."""

    period: float
    # The uncertainty of the period, as a share of it.
    error: float
    # Whether each timestamp identifies its sample's tick. If not, the stamps jitter, or many samples share one.
    precise: bool
    # A longer step than this may be a gap.
    longest_step: float
    # Rows that repeat the one before, stamp and values alike, were written twice.
    doubled: bool


def find_sample_clock(stamps: np.ndarray, repeats: np.ndarray) -> SampleClock | None:
    """`repeats` marks the rows whose values equal those of the row before. None if the clock hardly moves."""
    still = np.diff(stamps, prepend=np.nan) == 0
    doubled = bool(still.any() and repeats[still].mean() > 0.95 and repeats[~still].mean() < 0.9)
    stamps = stamps[~(still & repeats)] if doubled else stamps
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    precise = _is_precise(stamps, steps)
    usual = float(np.median(steps[steps > 0]))
    longest = 1.5 * (usual if precise else float(np.percentile(steps[steps > 0], 90, method="lower")))
    if not precise and (bursts := steps[steps > 20 * longest]).size > 20 and bursts.sum() > 0.5 * steps.sum():
        longest = 1.5 * float(np.percentile(bursts, 90))
    breaks = (steps > longest) | (steps < -longest) | (precise & (steps <= 0))
    hurried = steps < 0.2 * usual
    if hurried.mean() < 0.2:
        # Samples that queued behind a stall arrive all at once, and say nothing of the rate.
        breaks |= hurried & np.roll(hurried, 1) & np.roll(hurried, 2)
    runs = np.concatenate([[0], np.cumsum(breaks)])
    # Where samples share a stamp, only the first of them was taken at that time.
    shared = not precise and (steps == 0).mean() > 0.2
    rows = np.flatnonzero((steps != 0) & ~breaks) + 1 if shared else np.arange(len(stamps))
    fit = _slope_within_runs(rows.astype(float), stamps[rows] - stamps[0], runs[rows])
    return SampleClock(*fit, precise, longest, doubled) if fit else None


def _is_precise(stamps: np.ndarray, steps: np.ndarray) -> bool:
    if (usual := np.median(steps)) <= 0:
        return False
    ticks = steps / usual
    if (np.abs(ticks - np.round(ticks)) < 0.25).mean() < 0.98:
        return False
    if len(stamps) < 100 or (np.round(ticks) == 1).mean() > 0.97:
        return True
    # A coarse clock skips ticks in a steady pattern; lost samples come at random.
    low, high = np.percentile(stamps[48:] - stamps[:-48], [10, 90])
    return bool(high - low > 1.3 * usual)


def _slope_within_runs(rows: np.ndarray, stamps: np.ndarray, runs: np.ndarray) -> tuple[float, float] | None:
    if len(rows) < 2:
        return None
    sizes = np.maximum(np.bincount(runs), 1)
    x, y = (values - (np.bincount(runs, values) / sizes)[runs] for values in (rows, stamps))
    if not (spread := x @ x) or not 0 < (slope := x @ y / spread) < np.inf:
        return None
    return float(slope), float(np.std(y - slope * x) / np.sqrt(spread) / slope)


def simplest_rate(rate_hz: float, error: float) -> float:
    """The rate with the fewest digits that the stamps allow: 50 for 49.9993 give or take 0.001."""
    for digits in range(2, 6):
        if abs((rounded := float(f"{rate_hz:.{digits}g}")) / rate_hz - 1) <= max(min(4 * error, 0.01), 2e-5):
            return rounded
    return float(f"{rate_hz:.6g}")


def named_multiple(column: str) -> float:
    """How many of its named unit a column counts in: 0.02 for `Time (0.02 sec)` or `Time [1/50 s]`."""
    match = re.search(r"[(\[]\s*[x*]?\s*(1/)?(\d{1,9}(?:[.,]\d{1,9})?)\s*([^\W\d]+)\s*[)\]]", column, re.ASCII)
    if not match or not named_unit(match[3]) or match[3].lower().startswith("h"):
        return 1.0
    number = float(match[2].replace(",", ".")) or 1.0
    return 1 / number if match[1] else number


def named_unit(column: str) -> str | None:
    return next(
        (unit for unit, names in _UNIT_WORDS.items() if any(re.fullmatch(names, w) for w in words(column))), None
    )


def infer_unit(column: str, first: float, period: float, rates_hz: tuple[float, float]) -> str:
    """The one unit in which the stamps are dates of this century, or else give a rate within `rates_hz`."""
    for unit in ("s", "ms", "us", "ns", "days"):
        if origin_of(first, unit) and 0.01 <= 1 / (period * UNIT_SECONDS[unit]) <= 50_000:
            return unit
    fitting = [u for u in ("s", "ms", "us", "ns") if rates_hz[0] <= 1 / (period * UNIT_SECONDS[u]) <= rates_hz[1]]
    if len(fitting) != 1:
        message = f"the times in column {column!r} step by {period:.4g}, and their unit is not clear"
        raise AmbiguityError(message, "time_unit", UNIT_SECONDS)
    return fitting[0]


def origin_of(first: float, unit: str) -> datetime | None:
    """The moment that the stamps count from, if they are dates."""
    if unit == "days":
        is_date = _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1]
        return datetime(1899, 12, 30) if is_date else None  # noqa: DTZ001
    is_date = _EPOCH_SECONDS[0] < first * UNIT_SECONDS[unit] < _EPOCH_SECONDS[1]
    return datetime.fromtimestamp(0, UTC) if is_date else None
