"""The settings with which an uploaded file is read, and its temporary copy on disk."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from analytics.readers import Options, limits
from analytics.readers.sample_clock import UNIT_SECONDS
from analytics.readers.scratch import Scratch
from analytics.terms import Sensor
from devices.models import Device
from devices.models.device import SENSOR_CHOICES

DATE_ORDERS = [("dmy", "Day first"), ("mdy", "Month first")]
DECIMAL_MARKS = [("point", "Point: 1,234.5"), ("comma", "Comma: 1.234,5")]
_UNIT_NAMES = ["Seconds", "Milliseconds", "Microseconds", "Nanoseconds", "Minutes", "Hours", "Days"]


class ReadSettings(models.Model):
    """What a user may correct. Each of these changes the samples or how they are seen, so the file is read again."""

    READ_WITH = (
        "sensor",
        "rate_hz",
        "channels",
        "time_column",
        "time_unit",
        "date_order",
        "zone",
        "decimal",
        "encoding",
        "grid",
        "part",
        "head",
        "mirrored",
    )

    sensor = models.CharField(max_length=20, choices=SENSOR_CHOICES)
    rate_hz = models.FloatField(
        "samples a second",
        null=True,
        blank=True,
        validators=[MinValueValidator(limits.RATES_HZ[0]), MaxValueValidator(limits.RATES_HZ[1])],
    )
    channels = models.JSONField(default=list, blank=True)
    time_column = models.CharField("column of times", max_length=100, blank=True)
    time_unit = models.CharField(
        "unit of the times", max_length=4, blank=True, choices=list(zip(UNIT_SECONDS, _UNIT_NAMES, strict=True))
    )
    date_order = models.CharField("order of dates", max_length=3, blank=True, choices=DATE_ORDERS)
    zone = models.CharField("time zone of the file", max_length=64, blank=True)
    decimal = models.CharField("decimal mark", max_length=5, blank=True, choices=DECIMAL_MARKS)
    encoding = models.CharField("text encoding", max_length=30, blank=True)
    grid = models.CharField(
        "grid of the mat",
        max_length=9,
        blank=True,
        validators=[RegexValidator(r"\A[0-9]{1,3} ?[xX] ?[0-9]{1,3}\Z", "Give rows and columns, such as 64x32.")],
    )
    part = models.CharField("sheet, or file in the zip", max_length=255, blank=True)
    head = models.CharField("head end", max_length=10, choices=Device.Head, default=Device.Head.TOP)
    mirrored = models.BooleanField("left and right are swapped", default=False)

    class Meta:
        abstract = True

    def reader_options(self) -> Options:
        grid = [int(side) for side in re.findall(r"\d+", self.grid)]
        words = ("time_column", "time_unit", "date_order", "zone", "decimal", "encoding", "part")
        return Options(
            sensor=Sensor(self.sensor),
            rate_hz=self.rate_hz,
            channels=tuple(self.channels),
            grid=(grid[0], grid[1]) if grid else None,
            **{name: getattr(self, name) or None for name in words},
        )


@contextmanager
def on_disk(name: str, content: Iterable[bytes]) -> Iterator[Path]:
    """A temporary copy. Of the sender's name for it, only the suffixes are trusted."""
    with Scratch() as scratch:
        path = scratch.file("upload" + "".join(re.findall(r"\.[A-Za-z0-9]{1,8}", name)[-2:]))
        with path.open("wb") as file:
            file.writelines(content)
        yield path
