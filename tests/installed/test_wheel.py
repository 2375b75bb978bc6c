import json
import re
import shutil
import stat
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
import requests

from analytics.code_cache import writable_folder
from benchmarks.site.processes import site
from benchmarks.site.waiting import wait_until

ROOT = Path(__file__).resolve().parents[2]
SHIPPED = ("accounts", "analytics", "bedsite", "devices", "monitoring", "patients", "templates")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_template_static_file_and_model(wheel):
    files = [
        file
        for top in SHIPPED
        for file in (ROOT / top).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    ]
    wanted = {re.sub("^templates/", "bedsite/templates/", file.relative_to(ROOT).as_posix()) for file in files}
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()


def test_the_wheel_runs_the_demo_outside_the_checkout(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    # Compiling it all again beside the other tests would take a minute.
    shutil.copytree(writable_folder(), tmp_path / "analytics/__pycache__/compiled")
    with site(embedded=True) as demo, requests.Session() as nurse:
        # Without `site`, the editable install of the checkout is out of sight, while the dependencies are not.
        demo.environment["PYTHONPATH"] = f"{tmp_path}:{sysconfig.get_path('purelib')}"
        demo.parts["web"] = [sys.executable, "-S", "-m", "bedsite", "demo", "--beds", 4, "--port", demo.ports["web"]]
        demo.start_parts()

        path = Path(demo.environment["BEDSITE_DATA_DIR"], "demo-credentials.json")
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        credentials = json.loads(path.read_text())
        account = credentials["users"]["nurse"]

        nurse.get(f"{demo.url}/accounts/login/")
        page = nurse.post(f"{demo.url}/accounts/login/", account | {"csrfmiddlewaretoken": nurse.cookies["csrftoken"]})
        assert "Simulated" in page.text
        assets = re.findall(r'"(/static/[^"#]+)', page.text)
        assert {nurse.get(demo.url + asset).status_code for asset in assets} == {200}

        def beds():
            answer = requests.get(f"{demo.url}/api/v1/beds/", headers={"Authorization": f"Bearer {account['token']}"})
            return {bed["id"]: bed for bed in answer.json()["results"]}

        wait_until(lambda: sum(bool(bed["state"]) for bed in beds().values()) == 4, "every simulated bed's state")
        assert beds()[credentials["spare"]["bed"]]["age_seconds"] is None
