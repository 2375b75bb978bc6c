"""Sets an IIO device's sampling rate, under whichever names its driver and its trigger have for it."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from devices.agent.sources import SourceError

logger = logging.getLogger(__name__)

_TOLERANCE = 0.02


def set_rate(folder: Path, channels: Sequence[str], rate_hz: float) -> None:
    """Raises SourceError unless every setting reads back as it should. Choose the device's trigger first."""
    timers, own = _timer_settings(folder), _device_settings(folder, channels)
    if not (timers or own):
        logger.warning("%s has no setting for its rate, so it must already sample at %g Hz", folder.name, rate_hz)
    # Under a timer the device must only keep up, and a converter may take its channels in turn.
    least = rate_hz * max(1, sum(channel.startswith("voltage") for channel in channels))
    exact, at_least = (timers, own) if timers else (own, [])
    wanted = dict.fromkeys(exact, rate_hz) | {setting: _slowest_from(setting, least) for setting in at_least}
    # All are written before any is read, since several names may stand for one register.
    failures = {setting: _write(setting, hz) for setting, hz in wanted.items()}
    for setting, failure in failures.items():
        found = _read(setting)
        if found < rate_hz * (1 - _TOLERANCE) or (setting in exact and found > rate_hz * (1 + _TOLERANCE)):
            offers = ", ".join(f"{hz:g}" for hz in _offered(setting))
            advice = f"Give one of these as --rate: {offers}." if offers else "Give that as --rate."
            raise SourceError(
                f"the driver samples at {found:g} Hz, not {rate_hz:g}, by {setting.name}{failure}. {advice}"
            )


def _timer_settings(folder: Path) -> list[Path]:
    current = folder / "trigger/current_trigger"
    name = current.read_text().strip() if current.exists() else ""
    timers = [path.parent for path in folder.parent.glob("trigger*/name") if path.read_text().strip() == name]
    return [path for timer in timers for each in ("sampling_frequency", "frequency") if (path := timer / each).exists()]


def _device_settings(folder: Path, channels: Sequence[str]) -> list[Path]:
    """Shared by all channels, by the inputs, by a type (accel, voltage, voltage-voltage), and one channel's own."""
    measured = [channel for channel in channels if channel != "timestamp"]
    types = [re.sub(r"\d+|_.*", "", channel) for channel in measured]
    # A name that a driver has extended, as in voltage0_supply, may or may not be so in this setting's.
    stems = [*types, *(channel.split("_")[0] for channel in measured), *measured]
    prefixes = dict.fromkeys(["", "buffer/", "in_", *(f"in_{stem}_" for stem in stems)])
    return [path for prefix in prefixes if (path := folder / f"{prefix}sampling_frequency").exists()]


def _offered(setting: Path) -> list[float]:
    """Nothing where the driver lists none, or gives a range in brackets."""
    of_type = re.sub(r"\d+|_[xyz](?=_)", "", setting.name)
    for name in (setting.name, of_type, "in_sampling_frequency", "sampling_frequency"):
        with suppress(OSError, ValueError):
            return sorted(map(float, setting.with_name(f"{name}_available").read_text().split()))
    return []


def _slowest_from(setting: Path, least_hz: float) -> float:
    offered = _offered(setting)
    return next((hz for hz in offered if hz >= least_hz), max(offered, default=least_hz))


def _write(setting: Path, rate_hz: float) -> str:
    """Why it failed, if it did. That alone is no error: a fixed rate is read-only, and may be the right one."""
    # Many drivers take only the very number that they list, such as 3.906 for 3.9.
    nearest = min(_offered(setting), key=lambda hz: abs(hz - rate_hz), default=rate_hz)
    exact = nearest if abs(nearest / rate_hz - 1) <= _TOLERANCE else rate_hz
    try:
        setting.write_text(f"{exact:.6f}".rstrip("0").rstrip("."))
    except OSError as error:
        return f", which could not be set ({error.strerror})"
    return ""


def _read(setting: Path) -> float:
    try:
        return float(text := setting.read_text().strip())
    except ValueError:
        raise SourceError(f"{setting.name} reads {text[:40]!r}, which is not a rate.") from None
