import time

import pytest

from accounts.models import Authenticator
from tests.support.ward import PASSWORD, make_user

NEW = "quite another password"
POLL = {"Sec-Fetch-Mode": "cors"}


def sign_in(client, user, password=PASSWORD, **extra):
    return client.post("/accounts/login/", {"username": user.username, "password": password}, **extra)


def lock_out(client, user):
    return [sign_in(client, user, "wrong").status_code for _ in range(5)]


def give_app(user, **fields):
    """Sets up two-step sign-in, and returns the key."""
    key = b"twenty bytes of key!"
    Authenticator.objects.create(user=user, key=key.hex(), confirmed=True, **fields)
    return key


def set_password(client, link):
    return client.post(client.get(link, follow=True).request["PATH_INFO"], {"new_password1": NEW, "new_password2": NEW})


def is_signed_in(client):
    return client.get("/accounts/session/", headers=POLL).json()["user"] is not None


@pytest.fixture
def wait(monkeypatch):
    """`wait(seconds)` moves the clock of sessions, codes and limits forward."""
    now = [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])
    # The tests' authenticator app imports the function itself, and must keep the server's time.
    monkeypatch.setattr("django_otp.oath.time", time.time)
    return lambda seconds: now.append(now.pop() + seconds)


@pytest.fixture
def display(ward):
    return make_user("wall", ward, role="display")
