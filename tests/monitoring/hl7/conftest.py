import shutil
import subprocess

import pytest

from monitoring.hl7.listener import listening
from patients.models import Bed
from tests.monitoring.hl7.beds import address
from tests.needs import need


@pytest.fixture
def beds(ward, bed):
    return {"1": bed} | {name: Bed.objects.create(ward=ward, name=name) for name in "234"}


@pytest.fixture
def decide(client, nurse):
    client.force_login(nurse)

    def post(message, decision, meanwhile=lambda: None, **more):
        shown = client.get(address(message)).context["form"].initial["shown"]
        meanwhile()
        return client.post(address(message), {"decision": decision, "shown": shown, **more})

    return post


@pytest.fixture
def port(transactional_db, beds):
    with listening("127.0.0.1", 0) as chosen:
        yield chosen


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """Three self-signed ones, each with its key in the same file."""
    need(shutil.which("openssl"), "openssl")
    folder, made = tmp_path_factory.mktemp("tls"), {}
    for name in ("server", "client", "stranger"):
        request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out certificate"
        subject = f"-subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(f"{request} {subject}".split(), cwd=folder, check=True, capture_output=True)
        (folder / name).write_text((folder / "certificate").read_text() + (folder / "key").read_text())
        made[name] = str(folder / name)
    return made
