"""What the command does with settings that cannot work."""

import subprocess

import pytest

from benchmarks.site.processes import BEDSITE, Site, program, site
from tests.needs import need

PRODUCTION = {"DATABASE_URL": "postgresql://127.0.0.1:1/none", "REDIS_URL": "redis://127.0.0.1:1"}


def refusal(environment, *arguments):
    done = subprocess.run([*BEDSITE, *arguments], env=environment, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (PRODUCTION, "needs BEDSITE_SECRET_KEY and BEDSITE_ALLOWED_HOSTS"),
        (PRODUCTION | {"BEDSITE_SECRET_KEY": "x" * 50}, "needs BEDSITE_ALLOWED_HOSTS"),
        ({"REDIS_URL": "redis://127.0.0.1:1"}, "needs DATABASE_URL"),
        ({"BEDSITE_SHARDS": "0"}, "BEDSITE_SHARDS must be at least 1"),
    ],
)
def test_the_server_refuses_to_start_and_says_why(tmp_path, settings, cause):
    assert cause in refusal(Site(tmp_path, embedded=True).environment | settings, "serve")


def test_production_refuses_a_database_that_was_not_migrated():
    need(program("postgres") and program("redis-server"), "PostgreSQL's and Redis's server programs")
    with site() as installation:
        assert "run `bedsite migrate`" in refusal(installation.environment, "scheduler")


def test_a_shell_without_the_sites_settings_makes_no_database(tmp_path):
    environment = Site(tmp_path, embedded=True).environment
    assert "there is no database here" in refusal(environment, "backup", str(tmp_path / "empty.zip"))
    (tmp_path / "disk/data/production").touch()
    assert "runs on PostgreSQL" in refusal(environment, "migrate")
    assert not [*tmp_path.rglob("*.sqlite3"), *tmp_path.rglob("*.zip")]
