"""Speaks OpenID Connect through Authlib: the code flow, with PKCE, state and a nonce.

Nothing is fetched until somebody chooses single sign-on, and nothing is cached, so a change of keys needs no restart.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.base_client import MismatchingStateError
from authlib.integrations.django_client import OAuth
from django.conf import settings
from django.db import connection
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from joserfc.errors import JoseError

from accounts.invitations import site_url
from monitoring.sso.checks import is_safe
from monitoring.sso.claims import Person, RefusedError, groups_in, person_of

TIMEOUT_SECONDS = 5
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri", "userinfo_endpoint")
# Only public-key signatures, whatever else the provider offers.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_NOT_UNDERSTOOD = "The provider's answer could not be accepted. Try again, and tell an admin if it goes on."


def callback_url(request: HttpRequest) -> str:
    return site_url(request) + reverse("sso-callback")


def begin(request: HttpRequest) -> HttpResponse:
    """The redirect to the provider."""
    prompt = {"prompt": settings.OIDC_PROMPT} if settings.OIDC_PROMPT else {}
    with _speaking(request):
        return _client().authorize_redirect(request, callback_url(request), **prompt)


def finish(request: HttpRequest) -> Person:
    """Whom the provider vouches for."""
    if request.GET.get("error") == "access_denied":
        raise RefusedError("The sign-in was cancelled, or the provider does not let you use Bedsite.")
    with _speaking(request):
        client = _client()
        wanted = {"iss": client.server_metadata["issuer"], "aud": settings.OIDC_CLIENT_ID}
        options = {claim: {"essential": True, "value": value} for claim, value in wanted.items()}
        token = client.authorize_access_token(request, claims_options=options)
        # Authlib checks an ID token only if there is one, and leaves a `userinfo` that the provider sent in its place.
        if "id_token" not in token:
            raise RefusedError(_NOT_UNDERSTOOD, "It sent no ID token.")
        claims = dict(token["userinfo"])
        incomplete = groups_in(claims) is None or not claims.keys() & {"preferred_username", "email"}
        if incomplete and "userinfo_endpoint" in client.server_metadata:
            more = client.userinfo(token=token)
            if more.get("sub") != claims["sub"]:
                raise RefusedError(_NOT_UNDERSTOOD, "Its user information is another person's.")
            claims = {**more, **claims}
    return person_of(claims)


def check(request: HttpRequest) -> None:
    """Raises `RefusedError` unless the provider describes itself and gives its keys."""
    with _speaking(request):
        _client().fetch_jwk_set()


@contextmanager
def _speaking(request: HttpRequest) -> Iterator[None]:
    # The pool's connections are few. Held while a provider hangs, they would stop the wards' pages too. The session is
    # loaded first, or Authlib would take a connection again to read it.
    request.session.keys()
    if not connection.in_atomic_block:
        connection.close()
    try:
        yield
    except MismatchingStateError:
        raise RefusedError("This sign-in was used already, or began in another browser. Begin again.") from None
    except requests.RequestException as error:
        message = "The single sign-on provider is not answering. Try again soon, or ask an admin for a password."
        status = "" if error.response is None else f" {error.response.status_code}"
        raise RefusedError(message, f"{type(error).__name__}{status}.", status=503) from None
    except (AuthlibBaseError, JoseError) as error:
        raise RefusedError(_NOT_UNDERSTOOD, ascii(f"{error.error}: {error.description}")[1:-1][:200]) from None
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise RefusedError(_NOT_UNDERSTOOD, f"It is not OpenID Connect ({type(error).__name__}).") from None


def _client() -> Any:
    address = f"{settings.OIDC_ISSUER.rstrip('/')}/.well-known/openid-configuration"
    answer = requests.get(address, timeout=TIMEOUT_SECONDS, allow_redirects=False)
    answer.raise_for_status()
    described = answer.json()
    if described["issuer"].rstrip("/") != settings.OIDC_ISSUER.rstrip("/"):
        raise RefusedError(
            _NOT_UNDERSTOOD, f"It calls itself {described['issuer'][:200]!a}, unlike BEDSITE_OIDC_ISSUER."
        )
    endpoints = {name: described[name] for name in _ENDPOINTS if name in described or name != "userinfo_endpoint"}
    if not all(map(is_safe, endpoints.values())):
        raise RefusedError(_NOT_UNDERSTOOD, "One of its addresses is not HTTPS.")
    return OAuth().register(
        "provider",
        client_id=settings.OIDC_CLIENT_ID,
        client_secret=settings.OIDC_CLIENT_SECRET or None,
        client_kwargs={
            "scope": settings.OIDC_SCOPES,
            "code_challenge_method": "S256",
            "default_timeout": TIMEOUT_SECONDS,
            "token_endpoint_auth_method": _authentication(described.get("token_endpoint_auth_methods_supported")),
        },
        issuer=described["issuer"],
        id_token_signing_alg_values_supported=_ALGORITHMS,
        **endpoints,
    )


def _authentication(supported: list[str] | None) -> str:
    if not settings.OIDC_CLIENT_SECRET:
        return "none"
    # Providers disagree about how a secret is escaped in the Basic header, but not in a form.
    return "client_secret_post" if "client_secret_post" in (supported or []) else "client_secret_basic"
