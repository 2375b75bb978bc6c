import warnings

import pytest
import requests
from django.urls import reverse

from monitoring.sso.models import Group

# The mock provider uses a part of Authlib that is deprecated.
ALLOW_OLD_AUTHLIB = pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")


@pytest.fixture(scope="package")
def provider_url():
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("ignore")
        from oidc_provider_mock import run_server_in_thread

    with run_server_in_thread(require_nonce=True) as server:
        yield f"http://localhost:{server.server_port}"


@pytest.fixture
def directory(provider_url, settings, ward, other_ward):
    """A real provider, and mapped groups. `directory(subject, *groups, **claims)` sets what it says of somebody."""
    settings.OIDC_ISSUER, settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = provider_url, "bedsite", "secret"
    Group.objects.create(name="nurses", role="nurse")
    Group.objects.create(name="doctors", role="doctor")
    Group.objects.create(name="it", is_admin=True)
    Group.objects.create(name="birch").wards.add(ward)
    Group.objects.create(name="cedar").wards.add(other_ward)

    def enter(subject, *groups, **claims):
        claims = {"preferred_username": subject, "email": f"{subject}@hospital.example", "groups": groups, **claims}
        requests.put(f"{provider_url}/users/{subject}", json=claims, timeout=30).raise_for_status()

    return enter


def vouched(client, subject, change=lambda url: url, **query):
    """The address at which the provider sends the browser back."""
    at_provider = change(client.get(reverse("sso-start"), query).url)
    return requests.post(at_provider, {"sub": subject}, allow_redirects=False, timeout=30).headers["Location"]


def sign_on(client, subject, **options):
    return client.get(vouched(client, subject, **options))
