"""Parquet, through pyarrow. The table is written out as text and read as any other."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
from pyarrow import compute, csv, parquet, types

from analytics.readers import limits
from analytics.readers.columns import is_rate_name
from analytics.readers.errors import ReadError
from analytics.readers.source import Context, Source
from analytics.readers.text import table
from analytics.readers.text.lines import Lines

_AS_TEXT = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read(path: Path, context: Context) -> Source:
    text = context.scratch.file()
    with path.open("rb") as stream, parquet.ParquetFile(stream, pre_buffer=False) as file, text.open("wb") as out:
        schema = file.schema_arrow
        fields = [field for field in schema if not types.is_nested(field.type) and not types.is_binary(field.type)]
        if not fields:
            raise ReadError("the table holds only lists or structures; save a plain column for each signal")
        limits.check_values(file.metadata.num_rows * len(fields))
        for batch in file.iter_batches(limits.block_rows(len(fields)), columns=[field.name for field in fields]):
            csv.write_csv(pa.table(list(map(_plain, batch.columns)), batch.schema.names), out, _AS_TEXT)
            limits.check_size(out.tell(), context.most_bytes, "the table, unpacked,")
    context.options = replace(context.options, encoding="utf-8", decimal="point")
    lines = Lines(text, context)
    if not (head := lines.head()):
        raise ReadError("there are no samples in the file")
    source = table.read(lines, head, "\t", context, list(map(_name, fields)))
    return replace(source, format="Parquet", rate_hz=source.rate_hz or _rate(schema.metadata or {}))


def _name(field: pa.Field) -> str:
    name = "index" if field.name.startswith("__index_level_") else field.name
    return "time (s)" if types.is_duration(field.type) else name


def _plain(column: pa.Array) -> pa.Array:
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if types.is_duration(kind):
        return compute.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_SECOND[kind.unit])
    if types.is_floating(kind) or types.is_boolean(kind):
        return column.cast(pa.float64())
    if types.is_integer(kind):
        return column
    return compute.replace_substring_regex(column.cast(pa.string()), r'[\t\r\n"#]', " ")


def _rate(metadata: dict[bytes, bytes]) -> float | None:
    """From the table's own notes, or the `attrs` that pandas keeps among them."""
    notes = {key.decode(errors="replace"): value for key, value in metadata.items()}
    with suppress(ValueError, TypeError):
        notes |= json.loads(notes.get("PANDAS_ATTRS", "{}"))
    for key, value in notes.items():
        with suppress(ValueError, TypeError):
            if is_rate_name(key):
                return float(value)
    return None
