"""What a long file costs, and what a killed run leaves."""

import gzip
import os
import subprocess
import sys
import tempfile

import pytest

from analytics.readers import ReadError, limits, scratch, span
from analytics.readers.text.rows import RowParser
from tests.analytics.readers.test_formats import zipped
from tests.analytics.readers.test_resavings import table


def days(count, row="{t},{value}\n", header="time (s),value\n"):
    return (header + "".join(row.format(t=t, value=t % 13) for t in range(0, round(count * 86400), 10))).encode()


@pytest.mark.parametrize(("row", "header"), [("{t},{value}\n", "time (s),value\n"), ("{value}.125\n", "")])
def test_a_gzip_is_refused_where_it_passes_the_limit_and_not_at_its_end(read, monkeypatch, row, header):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1000)
    monkeypatch.setattr(limits, "DAYS", 2)
    with pytest.raises(ReadError, match="limit of 2 days"):
        read(gzip.compress(days(20, row, header), 1) + b"damage", rate_hz=0.1)
    assert read(gzip.compress(days(1.99, row, header), 1), rate_hz=0.1).seconds > 1.98 * 86400


def test_a_long_file_is_skimmed_before_more_of_it_is_parsed(read, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1000)
    monkeypatch.setattr(span, "_SKIM_AFTER_ROWS", 1000)
    assert read(days(13.9)).seconds > 13.8 * 86400
    parsed, block = [], RowParser.block
    monkeypatch.setattr(RowParser, "block", lambda *given, **named: parsed.append(1) or block(*given, **named))
    with pytest.raises(ReadError, match="limit of 14 days"):
        read(days(20))
    assert len(parsed) == 1


HOLD_OPEN = """
import sys
from analytics.readers import open_recording
from analytics.readers.scratch import Scratch
with open_recording(sys.argv[1]), Scratch() as scratch:
    (scratch.folder() / "record.dat").write_text("samples")
    print(flush=True)
    input()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has files with no name")
def test_a_killed_run_leaves_no_file_and_the_next_run_deletes_its_folder(read, tmp_path, monkeypatch):
    (path := tmp_path / "night.zip").write_bytes(zipped({"night.csv": table()}))
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    command, pipe = [sys.executable, "-c", HOLD_OPEN, path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | {"TMPDIR": str(folder)}) as run:
        run.stdout.readline()
        read(path)
        assert [file.name for file in folder.rglob("*") if file.is_file()] == ["record.dat"]
        run.kill()
    read(path)
    assert not list(folder.iterdir())


def test_a_system_with_no_nameless_files_uses_a_folder(read, tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(scratch.sys, "platform", "darwin")
    assert read(zipped({"night.csv": table()})).rate_hz == 50
    assert not list(folder.iterdir())
