"""Reads a backup as a restore would, to the last row, without touching the site's database."""

import re
import shutil
import sqlite3
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from bedsite import database
from bedsite.backups import archive, postgresql, space
from bedsite.commands import CommandError

_COPY = re.compile(rb'COPY \S+?\."?(\w+)"? .*FROM stdin;\n')
_PIECE_BYTES = 1 << 16


def check(path: Path) -> str:
    """Returns what the backup holds, in words."""
    with archive.opened(path) as backup:
        rows = _rows_of_sqlite(backup) if backup.made_on == "sqlite" else _rows_of_postgresql(backup)
    if rows["django_migrations"] != backup.migration_count or "accounts_user" not in rows:
        raise CommandError(f"{path} does not hold the database that its manifest describes")
    contents = database.contents(rows, rows.__getitem__)
    return f"{contents}; {rows.total():,} rows in all, from {backup.made:%Y-%m-%d %H:%M} UTC"


def _rows_of_sqlite(backup: archive.Backup) -> Counter[str]:
    with space.scratch() as scratch, closing(sqlite3.connect(backup.extract_dump(scratch))) as copy:
        try:
            if copy.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                raise ValueError("SQLite's integrity check fails")
            tables = [name for (name,) in copy.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
            return Counter({name: copy.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] for name in tables})
        except sqlite3.DatabaseError as error:
            raise ValueError(error) from None


def _rows_of_postgresql(backup: archive.Backup) -> Counter[str]:
    """pg_restore turns the dump into SQL. To load that would double the work and the size of the live server."""
    with (
        backup.open_dump() as dump,
        ThreadPoolExecutor(1) as threads,
        postgresql.running("pg_restore", "--file=-", connect=False) as tool,
    ):
        counting = threads.submit(_count_copied_rows, tool.stdout)
        # If the tool stops early, it says why.
        with suppress(BrokenPipeError), tool.stdin:
            shutil.copyfileobj(dump, tool.stdin)
        return counting.result()


def _count_copied_rows(sql: IO[bytes]) -> Counter[str]:
    rows: Counter[str] = Counter()
    table, at_start = "", True
    # In pieces, because one row can hold a whole file.
    while piece := sql.readline(_PIECE_BYTES):
        if at_start and table:
            if piece == b"\\.\n":
                table = ""
            else:
                rows[table] += 1
        elif at_start and (copy := _COPY.fullmatch(piece)):
            rows[table := copy[1].decode()] = 0
        at_start = piece.endswith(b"\n")
    return rows
