import json
import sqlite3
import zipfile
from collections import Counter
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from django.apps import apps

from benchmarks.site.processes import program, site
from tests.needs import need

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.zip"))


def bedsite(installation, *arguments):
    return installation.run("-m", "bedsite", *arguments)


def read(installation):
    found = json.loads(installation.run("-m", "tests.installed.releases.read"))
    assert found.pop("held").startswith("This copy was restored from a backup made on 20")
    return found


def lasting(found):
    """Without the rows that a backup or a restore adds."""
    passing = ("outbox.hold", "monitoring.jobstatus")
    return found | {"rows": [row for row in found["rows"] if json.loads(row)["model"] not in passing]}


def rows_by_table(backup, folder):
    with zipfile.ZipFile(backup) as archive, closing(sqlite3.connect(archive.extract("database", folder))) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {table: database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables}


@pytest.mark.parametrize("backup", RELEASES, ids=lambda path: path.stem)
def test_what_each_release_stored_opens_whole(backup, tmp_path):
    with site(embedded=True) as installation:
        bedsite(installation, "restore", backup)
        found = read(installation)
    assert (found["seconds"], set(found["statuses"])) == (190, {200})
    assert found["beats"] > 100
    stored = rows_by_table(backup, tmp_path)
    opened = Counter(apps.get_model(json.loads(row)["model"])._meta.db_table for row in found["rows"])
    tables = {model._meta.db_table for model in apps.get_models()} & stored.keys()
    assert [table for table in tables if opened[table] < stored[table]] == []


@pytest.mark.timeout(600)
def test_an_embedded_installation_moves_to_postgresql_and_is_backed_up_there(tmp_path):
    need(program("postgres") and program("redis-server"), "PostgreSQL's and Redis's server programs")
    with site(embedded=True) as embedded, site() as production:
        bedsite(embedded, "restore", RELEASES[-1])
        # From here on, the secrets are encrypted with the embedded site's key.
        bedsite(embedded, "backup", "--encrypt", tmp_path / "embedded.backup")
        key = Path(embedded.environment["BEDSITE_DATA_DIR"], "secret-key").read_text()
        production.environment["BEDSITE_OLD_ENCRYPTION_KEYS"] = key
        before = lasting(read(embedded))
        address = production.environment["DATABASE_URL"]
        with (
            psycopg.connect(address, application_name="bedsite process 1"),
            pytest.raises(RuntimeError, match="stop all"),
        ):
            bedsite(production, "restore", tmp_path / "embedded.backup")
        bedsite(production, "restore", tmp_path / "embedded.backup")
        printed = bedsite(production, "backup", "--encrypt", tmp_path / "postgresql.backup")
        assert "Database: PostgreSQL, postgres on 127.0.0.1" in printed
        assert "Checked: it holds 6 users, 2 wards, 2 beds, 1 patient, 2 devices" in printed
        assert lasting(read(production)) == before

        with psycopg.connect(address, autocommit=True) as connection:
            connection.execute("CREATE DATABASE postgres_again")
        production.environment["DATABASE_URL"] += "_again"
        bedsite(production, "restore", tmp_path / "postgresql.backup")
        assert lasting(read(production)) == before


def test_a_running_server_is_backed_up_but_never_restored_over(tmp_path):
    with site(embedded=True) as installation:
        (tmp_path / "cut.zip").write_bytes(RELEASES[-1].read_bytes()[:-1000])
        with pytest.raises(RuntimeError, match="is damaged"):
            bedsite(installation, "restore", tmp_path / "cut.zip")
        bedsite(installation, "restore", RELEASES[-1])
        installation.start_parts()
        bedsite(installation, "backup", tmp_path / "new.zip")
        installation.stop("web")
        with pytest.raises(RuntimeError, match="holds data already"):
            bedsite(installation, "restore", RELEASES[-1])
    old, new = (rows_by_table(backup, tmp_path) for backup in (RELEASES[-1], tmp_path / "new.zip"))
    assert new["monitoring_reading"] == old["monitoring_reading"] > 0
