import re
import shutil
import stat
import subprocess
import tomllib
from pathlib import Path

import pytest

from bedsite.cli import main
from tests.needs import need

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def written(tmp_path):
    assert main(["deploy-files", str(tmp_path), "--host", "beds.example.net"]) == 0
    return tmp_path


def test_the_files_get_the_name_and_new_keys_which_are_never_overwritten(written):
    text = (written / "bedsite.env").read_text()
    assert len(set(re.findall(r"_KEY=(\w{64})\n", text))) == 2
    assert stat.S_IMODE((written / "bedsite.env").stat().st_mode) == 0o600
    assert "server_name beds.example.net;" in (written / "nginx.conf").read_text()
    assert main(["deploy-files", str(written)]) == 1
    assert (written / "bedsite.env").read_text() == text


def test_systemd_accepts_every_unit_of_the_target(written):
    need(shutil.which("systemd-analyze"), "systemd-analyze")
    units = re.findall(r"bedsite@[\w-]+\.service", (written / "bedsite.target").read_text())
    assert {"bedsite@gateway.service", "bedsite@hl7.service"} < set(units)
    paths = [written / name for name in ("bedsite.target", *units)]
    done = subprocess.run(["systemd-analyze", "verify", *paths], capture_output=True, text=True)
    assert done.returncode == 0
    assert "bedsite" not in done.stderr


@pytest.mark.parametrize(
    ("instance", "variable"), [("gateway", "BEDSITE_MQTT_URL"), ("hl7", "BEDSITE_HL7_HOST"), ("serve", None)]
)
def test_a_listener_starts_only_once_it_is_set_up(instance, variable):
    [line] = re.findall(r"ExecCondition=(.*)", (ROOT / "deploy/bedsite@.service").read_text())
    line = line.replace("%i", instance).replace("$$", "$")
    assert subprocess.call(line, shell=True, env={}) == (1 if variable else 0)
    assert subprocess.call(line, shell=True, env={variable or "OTHER": "set"}) == 0


def test_the_image_gets_what_the_wheel_needs_and_never_the_env_file():
    lines = re.findall(r"(?m)^COPY (.*) \S+$", (ROOT / "deploy/Dockerfile").read_text())
    copied = {path for line in lines for pattern in line.split() for path in ROOT.glob(pattern)}
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert {ROOT / name for name in (*wheel["only-include"], *wheel["force-include"])} <= copied
    assert not copied & {ROOT, ROOT / "deploy", ROOT / "deploy/.env"}
