"""Walks every route and socket as each kind of visitor, and checks access, leaks, the audit trail and escaping."""

import csv
import io
import logging

import pytest
from django.core.cache import caches
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from accounts.models import Entry, Token
from bedsite.sockets import websocket_urlpatterns
from tests.access.table import ACTORS, DISPLAY, READERS, WARD, WRITERS, arguments_of, query_of
from tests.access.world import PRIVATE, build_world
from tests.support.servers import session_cookie
from tests.support.ward import days_ago, make_user


def routes(patterns=None, namespace="", inherited=()):
    """Each route's name, with the names of its arguments."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        names = (*inherited, *pattern.pattern.regex.groupindex)
        if isinstance(pattern, URLResolver):
            yield from routes(
                pattern.url_patterns, namespace + f"{pattern.namespace}:" * bool(pattern.namespace), names
            )
        else:
            yield f"{namespace}{pattern.name or pattern.pattern}", names


def credentials(people, device):
    """A person comes with both a session and a token, since pages take one and the APIs prefer the other."""
    found = {"anonymous": {}, "device": {"Authorization": f"Bearer {device.token}"}}
    for actor, user in people.items():
        token = Token.issue(user, "walk", days_ago(-1))
        found[actor] = {"Cookie": "=".join(session_cookie(user)), "Authorization": f"Bearer {token}"}
    return found


def test_the_table_names_every_route_and_no_other():
    *sockets, _refuses_the_rest = websocket_urlpatterns
    names = [name for name, _ in [*routes(), *routes(sockets)]]
    assert set(names) == set(READERS)
    assert len(names) == len(set(names)), "two routes share a name, and the walk would miss one"


@pytest.mark.timeout(900)
def test_every_route_lets_in_only_its_audience_audits_what_it_shows_and_escapes_it(db, settings, caplog):
    # Or each of some thousand refusals is logged with its traceback.
    caplog.set_level(logging.ERROR, "django.request")
    settings.RATE_LIMITS = dict.fromkeys(settings.RATE_LIMITS, (10**6, 60))
    people, rows = build_world()
    headers, client = credentials(people, rows["device"]), Client(raise_request_exception=False)
    faults, shown_by, escaped_by = [], set(), set()
    for route, names in routes():
        path = reverse(route, kwargs=arguments_of(route, names, rows))
        methods = ["get", "post", "patch", "delete"] if path.startswith("/api/") else ["get", "post"]
        served = set()
        for method in methods:
            allowed = (READERS if method == "get" else WRITERS)[route]
            # Those who are allowed come first, and so tell whether the route has this method at all.
            for actor in sorted(ACTORS, key=lambda actor: actor not in allowed):
                answer = ask(client, method, path, query_of(route, rows), headers[actor], rows["patient"])
                if answer.status_code == 405:
                    break
                served.add(method)
                faults += [f"{method} {route} as {actor}: {fault}" for fault in faults_of(answer, actor, allowed)]
                shown_by |= {route} if PRIVATE in answer.body else set()
                escaped_by |= {route} if "&lt;xss" in answer.body else set()
        faults += [] if served else [f"{route} answers no method"]
    assert not faults, "\n".join(faults)
    # The walk proves nothing unless the pages really held the patient and the markup.
    assert {"ward", "patient", "alert", "api-note-list", "api-export", "fhir-search"} <= shown_by
    assert {"ward", "ward-board", "ward-handover", "patient-notes", "alert", "users", "audit", "fault"} <= escaped_by


def ask(client, method, path, query, headers, patient):
    """Whatever the request changes is undone."""
    client.cookies.clear()
    caches["audit"].clear()
    with transaction.atomic():
        answer = client.generic(method.upper(), path, query_params=query, headers=headers)
        answer.body = answer.getvalue().decode(errors="replace")
        answer.shows = PRIVATE in answer.body or str(patient.uuid) in answer.body.replace(path, "")
        answer.audited = answer.shows and Entry.objects.filter(patient=patient.uuid, path=path).exists()
        transaction.set_rollback(True)
    return answer


def faults_of(answer, actor, allowed):
    sent_to_sign_in = answer.get("Location", "").startswith("/accounts/login/") and answer.request[
        "PATH_INFO"
    ] != reverse("logout")
    let_in = answer.status_code not in {401, 403, 404} and not sent_to_sign_in
    if answer.status_code == 500 or let_in != (actor in allowed):
        yield f"answered {answer.status_code}"
    if answer.shows and actor not in WARD | DISPLAY:
        yield "shows the patient"
    if PRIVATE in answer.body and actor in DISPLAY:
        yield "shows a name on the wall"
    if answer.shows and not answer.audited:
        yield "is not audited"
    kind = answer.get("Content-Type", "")
    if "<xss" in answer.body and not kind.startswith(("application/json", "application/fhir+json", "text/csv")):
        yield "lets markup through"
    if kind.startswith("text/csv") and any(
        c.startswith("=") for row in csv.reader(io.StringIO(answer.body)) for c in row
    ):
        yield "lets a formula through"


@pytest.mark.parametrize("pattern", websocket_urlpatterns[:-1], ids=lambda pattern: pattern.name)
def test_every_socket_lets_in_only_its_audience(
    server, pattern, ward, other_ward, device, nurse, doctor, outsider, admin
):
    people = {"nurse": nurse, "doctor": doctor, "outsider": outsider, "admin": admin}
    people |= {
        "display": make_user("wall", ward, role="display"),
        "outside doctor": make_user("far", other_ward, role="doctor"),
    }
    address = f"{server.socket_url}/{str(pattern.pattern).replace('<uuid:ward>', str(ward.uuid))}"

    def opens(headers, origin):
        try:
            with connect(address, origin=origin, additional_headers=headers):
                return True
        except InvalidStatus:
            return False

    headers = credentials(people, device)
    assert {actor for actor in ACTORS if opens(headers[actor], server.url)} == READERS[pattern.name]
    assert not any(opens(headers[actor], "https://example.org") for actor in READERS[pattern.name])
