"""Files that each raise a question, to try whether its advice works."""

import numpy as np
import openpyxl

from tests.analytics.readers.test_formats import written, zipped
from tests.analytics.readers.test_layouts import A, B, labchart, rows


def two_sheets(file):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Second night")):
        for row in [("time", "film"), *zip((np.arange(120) / 50).tolist(), A.tolist(), strict=False)]:
            sheet.append(row)
    book.save(file)


TABLE = "time,value\n" + rows("{t},{a}")
DATA_SET = {f"set/s{n}/{name}": "72\n" for n in range(30) for name in ("hr.csv", ".ipynb_checkpoints/hr.csv")}
# Each with the options that it is first given. All are at 50 Hz.
TROUBLES = {
    "no rate": (rows("{a}"), {}),
    "wrong rate": (TABLE, {"rate_hz": 100}),
    "two signals of one name": ("time,a,a\n" + rows("{t},{a},{b}"), {"channels": ["a"]}),
    "no such channel": ("time,left,right\n" + rows("{t},{a},{b}"), {"channels": ["middle"]}),
    "the times as the channel": (TABLE, {"channels": ["time"]}),
    "the signal as the times": (TABLE, {"time_column": "value"}),
    "no such time column": (TABLE, {"time_column": "clock"}),
    "too many signals": ("time," + "a,b," * 40 + "c\n" + rows("{t}," + "{a},{b}," * 40 + "{a}"), {}),
    "repeating times": (TABLE + rows("{t},{b}"), {}),
    "serial commas": (rows("{at} -> {a},{b}"), {}),
    "unlike blocks": (labchart(0) + labchart(9, "0.01 s"), {}),
    "data set": (zipped(DATA_SET | {"set/s9/film.csv": TABLE}), {}),
    "sheets in a zip": (zipped({"a.xlsx": written(two_sheets), "b.csv": "1\n"}), {}),
    "unlike arrays": (written(np.savez, one=np.column_stack([A, B]), two=B[:200], fs=50), {}),
    "times that are not there": (written(np.savez, film=A, fs=50), {"sensor": "piezo", "time_column": "t"}),
}
