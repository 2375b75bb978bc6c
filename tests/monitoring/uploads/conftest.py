from functools import cache

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analytics.simulator import Person, Simulator
from tests.support.ward import api_as


@cache
def recording(header="time,value", row="{t:.2f},{value:.6f}", seconds=12):
    """It takes 45 seconds to give rates."""
    times, samples = Simulator("force", Person(hr=72, rr=15), [], seed=1, rate_hz=50).read(0, seconds)
    rows = (row.format(t=t, value=value, other=-value) for t, value in zip(times, samples[:, 0], strict=True))
    return "\n".join([header, *rows, ""]).encode()


@pytest.fixture
def api(nurse, django_capture_on_commit_callbacks):
    """Make a request as the nurse, let its background work finish, and give the upload as it then stands."""
    client = api_as(nurse)

    def call(method, path, data, **options):
        with django_capture_on_commit_callbacks(execute=True):
            response = getattr(client, method)(f"/api/v1/uploads/{path}", data, **options)
        return client.get(f"/api/v1/uploads/{response.json()['id']}/") if response.status_code < 300 else response

    return call


@pytest.fixture
def send(api, patient):
    def send(content=None, **fields):
        file = SimpleUploadedFile("night.csv", recording() if content is None else content)
        return api("post", "", {"patient": patient.uuid, "sensor": "force", "file": file} | fields).json()

    return send
