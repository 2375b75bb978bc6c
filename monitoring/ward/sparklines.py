"""Small trends of both rates, as paths in an SVG box of 100 by 20."""

from collections.abc import Collection
from datetime import datetime, timedelta

from django.utils import timezone
from django.utils.safestring import SafeString

from monitoring.web.recent_rates import Rates, rates_of

# A narrower range is not stretched to fill the box, so that a steady rate looks steady.
_LEAST_HR_RANGE, _LEAST_RR_RANGE = 30, 12
# Every coordinate, by its tenths. A ward has thousands, and looking one up is quicker than formatting it.
_TENTHS = [f"{tenths / 10:.1f}" for tenths in range(1001)]


def of_patients(patient_ids: Collection[int], length: timedelta, span: int) -> dict[int, dict[str, str]]:
    """By patient id, and "hr" or "rr"."""
    now = timezone.now()
    found = rates_of(patient_ids, span, now - length, now)
    return {patient_id: paths(rates, span, now - length, now) for patient_id, rates in found.items()}


def paths(rates: list[Rates], span: int, start: datetime, end: datetime) -> dict[str, str]:
    """By "hr" and "rr". A rate that was never measured has an empty path."""
    first, seconds = start.timestamp(), (end - start).total_seconds()
    places = [int(1000 * (time - first) / seconds) for time, _, _ in rates]
    gap = 1500 * span / seconds
    return {
        "hr": _path(places, [hr for _, hr, _ in rates], _LEAST_HR_RANGE, gap),
        "rr": _path(places, [rr for _, _, rr in rates], _LEAST_RR_RANGE, gap),
    }


def _path(places: list[int], rates: list[float | None], least_range: float, gap: float) -> str:
    """Places and the gap are in tenths of the box's units."""
    if not (known := [rate for rate in rates if rate is not None]):
        return ""
    low, high = min(known), max(known)
    middle, scale = (low + high) / 2, 180 / max(high - low, least_range)
    commands, last = [], -gap
    for x, rate in zip(places, rates, strict=True):
        if rate is not None:
            y = _TENTHS[int(100.5 - (rate - middle) * scale)]
            # After a gap the pen is lifted, and put down as a dot in case the point stands alone.
            commands.append(f"L{_TENTHS[x]} {y}" if x - last < gap else f"M{_TENTHS[x]} {y}h0")
            last = x
    return SafeString("".join(commands))
