"""Excel workbooks, through openpyxl. A sheet is written out as text and read as any other table."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from analytics.readers import limits
from analytics.readers.channels import find
from analytics.readers.errors import AmbiguityError, ReadError
from analytics.readers.source import Context, Source
from analytics.readers.text import reader
from analytics.readers.text.numbers import unmistakable

_SHEET_ROWS = 1 << 20


def read(path: Path, context: Context) -> Source:
    return replace(reader.read(as_text(path, context), context), format="Excel")


def as_text(path: Path, context: Context, spell: Callable[[float], str] = unmistakable) -> Path:
    text = context.scratch.file()
    with text.open("wb") as out:
        for row in rows(path, context, spell):
            out.write("\t".join(row).rstrip("\t").encode(errors="replace") + b"\n")
    context.options = replace(context.options, encoding="utf-8", part=None)
    return text


def rows(path: Path, context: Context, spell: Callable[[float], str]) -> Iterator[list[str]]:
    """Every row from the first, empty ones too. `spell` writes out fractions."""
    with zipfile.ZipFile(path) as archive:
        limits.check_size(
            sum(item.file_size for item in archive.infolist()), limits.IN_MEMORY_BYTES, "the workbook, unpacked,"
        )
    size = 0
    with path.open("rb") as file, closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
        for cells in _choose_sheet(book.worksheets, context).iter_rows(max_row=_SHEET_ROWS, values_only=True):
            row = [spell(cell) if isinstance(cell, float) else _text(cell) for cell in cells]
            limits.check_size(size := size + sum(map(len, row)) + len(row), limits.IN_MEMORY_BYTES, "the sheet")
            yield row


def _choose_sheet(sheets: list[Any], context: Context) -> Any:
    for sheet in sheets:
        # Some programs state a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
    if context.options.part:
        return sheets[find(context.options.part, [sheet.title for sheet in sheets], "part")]
    counts = [
        sum(any(cell is not None for cell in row) for row in sheet.iter_rows(max_row=100, values_only=True))
        for sheet in sheets
    ]
    if not any(counts):
        raise ReadError("the workbook is empty")
    filled = [sheet for sheet, count in zip(sheets, counts, strict=True) if count > max(counts) / 2]
    filled = [sheet for sheet in filled if not sheet.title.casefold().startswith("metadata")] or filled
    if len(filled) > 1:
        raise AmbiguityError(f"{len(filled)} sheets hold data", "part", [sheet.title for sheet in filled])
    if sum(map(bool, counts)) > 1:
        context.note(f"Read the sheet {filled[0].title!r}.")
    return filled[0]


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "microseconds")
    if isinstance(cell, time):
        return cell.isoformat("microseconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell).split())
