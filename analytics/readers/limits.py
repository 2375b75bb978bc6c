"""How much a file may hold. Each limit is far above a night's recording."""

from analytics.readers.errors import ReadError

FILE_BYTES = 2 << 30
UNPACKED_BYTES = 4 << 30
# Workbooks and MATLAB files, which their libraries cannot read wholly in pieces.
IN_MEMORY_BYTES = 512 << 20
ARCHIVE_FILES = 1000
LINE_CHARACTERS = 1 << 20
CHANNELS = 16
MAT_SIDE = 256
VALUES = 2_000_000_000
DAYS = 14
RATES_HZ = (0.01, 400_000)
CHOICES_SHOWN = 8
# How many values are in memory at once.
BLOCK_VALUES = 1 << 19
BLOCK_ROWS = 1 << 16


def block_rows(values_per_row: int) -> int:
    return max(1, min(BLOCK_ROWS, BLOCK_VALUES // max(1, values_per_row)))


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ReadError(f"{what} is over the limit of {limit >> 20:,} MB; split it into shorter recordings")


def check_values(count: int) -> None:
    if count > VALUES:
        raise ReadError(f"there are more than {VALUES:,} values; split the recording")


def check_span(seconds: float) -> None:
    if seconds > DAYS * 86400:
        raise ReadError(
            f"the recording spans more than the limit of {DAYS} days; split it, or check its times and rate"
        )


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) == 1 and shape[0] > CHANNELS:
        raise ReadError(f"there are {shape[0]} channels and the limit is {CHANNELS}; is the sensor a mat?")
    if len(shape) == 2 and not all(2 <= side <= MAT_SIDE for side in shape):
        raise ReadError(f"the grid is {shape[0]} x {shape[1]}, and a mat has 2 to {MAT_SIDE} cells each way")
