"""LabVIEW's TDMS, through npTDMS."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from nptdms import TdmsChannel, TdmsFile

from analytics.readers.columns import is_rate_name
from analytics.readers.formats.arrays import from_arrays
from analytics.readers.formats.series import Series
from analytics.readers.sample_clock import simplest_rate
from analytics.readers.source import Context, Source


def read(path: Path, context: Context) -> Source:
    file = context.scratch.enter_context(TdmsFile.open(context.scratch.enter_context(path.open("rb"))))
    if file.file_status.incomplete_final_segment:
        context.note("The file is cut short; what it holds up to there was read.")
    arrays = {}
    for group in file.groups():
        for channel in group.channels():
            properties = {**file.properties, **group.properties, **channel.properties}
            # A slash within a name, as in a date, parts no folders.
            arrays["/".join(name.replace("/", "-") for name in (group.name, channel.name))] = _series(
                channel, properties
            )
    return from_arrays("TDMS", arrays, context)


def _series(channel: TdmsChannel, properties: dict[str, object]) -> Series:
    numbers = {key: float(value) for key, value in properties.items() if isinstance(value, int | float | np.number)}
    rate = next((value for key, value in numbers.items() if is_rate_name(key)), None)
    # LabVIEW writes a step of 1 for an array that has no timing.
    if (step := numbers.get("wf_increment", 0)) > 0 and step != 1:
        rate = simplest_rate(1 / step, 0)
    start = None
    # Its clock starts in 1904, which it also writes for an unknown time.
    if isinstance(stamp := properties.get("wf_start_time"), np.datetime64) and stamp > np.datetime64("1971"):
        seconds = (stamp - np.datetime64(0, "s")) / np.timedelta64(1, "s") + numbers.get("wf_start_offset", 0)
        start = datetime.fromtimestamp(0, UTC) + timedelta(seconds=float(seconds))
    return Series((len(channel),), channel.dtype, lambda rows: np.atleast_1d(channel[rows]), rate, start)
