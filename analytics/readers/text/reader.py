"""Finds how a text file is laid out."""

from dataclasses import replace
from pathlib import Path

from analytics.readers.errors import ReadError
from analytics.readers.formats import labchart, opensignals, shake
from analytics.readers.source import Context, Source
from analytics.readers.text import frames, serial, sideways, table
from analytics.readers.text.cells import find_separator
from analytics.readers.text.lines import Lines


def read(path: Path, context: Context) -> Source:
    lines = Lines(path, context)
    start = next(lines.pieces(), "").lstrip()[:20].lower()
    if start.startswith(("<?xml", "<!doctype", "<html", '{"', "[{", "{\\rtf")):
        raise ReadError("the file is a web page, XML, JSON or rich text; save the samples as CSV")
    if not start.startswith(("{'", "# opensignals")) and (turned := sideways.turned(lines, context)):
        context.options = replace(context.options, encoding="utf-8")
        lines = Lines(turned[0], context)
        return table.read(lines, lines.head(), turned[1], context)
    head = lines.head()
    if any(shake.looks_like(line) for line in head[:5]):
        return shake.read(lines, context)
    if labchart.looks_like(head):
        return labchart.read(lines, head, context)
    if devices := opensignals.devices_in(head):
        return opensignals.read(lines, head, devices, context)
    head = serial.with_usual_stamps(lines, head)
    if names := serial.split_labelled(lines, head, context):
        return table.read(lines, lines.head(), "\t", context, names)
    if serial.split_stamped_lists(lines, head, context):
        return table.read(lines, lines.head(), ",", context)
    separator = find_separator(head, context)
    return frames.read(lines, head, separator, context) or table.read(lines, head, separator, context)
