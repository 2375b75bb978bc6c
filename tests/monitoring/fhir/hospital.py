"""A FHIR server on loopback that takes transactions."""

import json
import threading
from collections import Counter
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import pytest
from django.utils import timezone

from monitoring.fhir.models import Push
from monitoring.fhir.pushing import push_due
from monitoring.outbox.models import Message
from monitoring.outbox.sending import send_due


class Hospital(BaseHTTPRequestHandler):
    """Stores the resources, and then answers with `status`. If `instead` gives a status and a body, it sends those."""

    def do_POST(self):
        bundle = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.received.append((self.headers, bundle))
        status, answer = self.server.instead(bundle) or (self.server.status, response(map(self.store, bundle["entry"])))
        self.send_response(status)
        self.end_headers()
        self.wfile.write(answer if isinstance(answer, bytes) else json.dumps(answer).encode())

    def store(self, entry):
        request, stored = entry["request"], self.server.stored
        named = ["identifier={system}|{value}".format(**resource["identifier"][0]) for resource in stored]
        wanted = unquote(request.get("ifNoneExist") or request["url"].partition("?")[2])
        if wanted not in named:
            stored.append(entry["resource"])
            return {"status": "201 Created"}
        if request["method"] == "PUT":
            stored[named.index(wanted)] = entry["resource"]
        return {"status": "200"}

    def log_message(self, *_):
        pass


def response(results):
    return {"resourceType": "Bundle", "type": "transaction-response", "entry": [{"response": one} for one in results]}


@pytest.fixture
def hospital(settings):
    settings.OUTGOING_HOSTS = ["127.0.0.1"]
    with HTTPServer(("127.0.0.1", 0), Hospital) as server:
        server.received, server.stored, server.status, server.instead = [], [], 200, lambda _: None
        server.url = f"http://127.0.0.1:{server.server_port}/r4"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def push(ward, hospital, hour):
    since = hour - timedelta(hours=3)
    return Push.objects.create(ward=ward, url=hospital.url, authorization="Bearer theirs", since=since, nights_to=since)


def push_now():
    Push.objects.update(due=timezone.now())
    Message.objects.update(due=timezone.now())
    push_due()
    send_due(urgent=False)


def stored(hospital):
    return Counter(r["code"]["text"] if "code" in r else r["resourceType"] for r in hospital.stored)
