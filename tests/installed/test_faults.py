"""The fault drill in short, on servers that it starts itself."""

import subprocess

import pytest

from benchmarks.faults import FULL_DISK, PRODUCTION_FAULTS, drill
from benchmarks.site.processes import program, site
from tests.installed.drills import check
from tests.needs import need

pytestmark = pytest.mark.timeout(900)


def can_mount(folder):
    script = 'mount -t tmpfs tmpfs "$0" && umount "$0"'
    return subprocess.run(["sh", "-c", script, folder], capture_output=True).returncode == 0


def test_killing_each_production_process_loses_nothing_and_the_ward_is_told(browser):
    need(program("postgres") and program("redis-server"), "PostgreSQL's and Redis's server programs")
    with site() as installation:
        check(drill(installation, browser, PRODUCTION_FAULTS))


def test_killing_the_embedded_server_or_filling_its_disk_loses_nothing(browser, tmp_path):
    need(can_mount(tmp_path), "the right to mount a small disk")
    with site(embedded=True, disk_megabytes=50) as installation:
        check(drill(installation, browser, ["web", FULL_DISK]))
