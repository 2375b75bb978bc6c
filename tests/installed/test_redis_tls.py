"""Each of the three clients of Redis, against a server that speaks TLS."""

import json
import subprocess

from benchmarks.site.processes import Site, free_port, program
from benchmarks.site.waiting import wait_until
from tests.needs import need

CLIENTS = """
import asyncio, importlib, json, os, sys
import redis
from celery import Celery
from channels_redis.pubsub import RedisPubSubChannelLayer
from bedsite.settings import services

def celery():
    app = Celery()
    app.config_from_object(services, namespace="CELERY")
    for connection in (app.connection_for_read(), app.connection_for_write()):
        connection.ensure_connection(max_retries=0).default_channel.client.ping()

def channels():
    asyncio.run(RedisPubSubChannelLayer(**services.CHANNEL_LAYERS["default"]["CONFIG"]).group_send("ward", {}))

def outcome(client):
    try:
        client()
    except Exception as error:
        return "refused" if "CERTIFICATE_VERIFY_FAILED" in str(error) else repr(error)
    return "connected"

found = []
for url in sys.argv[1:]:
    os.environ["REDIS_URL"] = os.environ["CELERY_BROKER_URL"] = url
    importlib.reload(services)
    found.append([outcome(each) for each in (celery, channels, redis.Redis.from_url(services.REDIS_URL).ping)])
print(json.dumps(found))
"""


def test_every_client_checks_the_certificate_and_the_host_name(tmp_path):
    need(program("redis-server") and program("openssl"), "Redis's server program and openssl")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    name = "-subj /CN=redis -addext subjectAltName=DNS:localhost"
    subprocess.run(f"{request} {name}".split(), cwd=tmp_path, check=True, capture_output=True)
    installation, port, pid = Site(tmp_path), free_port(), tmp_path / "pid"
    tls = f"--port 0 --tls-port {port} --tls-cert-file cert.pem --tls-key-file key.pem --tls-auth-clients no"
    command = [program("redis-server"), *tls.split(), "--bind", "127.0.0.1", "--save", "", "--pidfile", pid]
    trusted = f"?ssl_ca_certs={tmp_path / 'cert.pem'}"
    expected = {
        f"rediss://localhost:{port}/0{trusted}": "connected",
        f"rediss://localhost:{port}/0": "refused",
        f"rediss://127.0.0.1:{port}/0{trusted}": "refused",
        f"rediss://127.0.0.1:{port}/0?ssl_cert_reqs=CERT_NONE": "connected",
    }
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until(pid.exists)
            found = json.loads(installation.run("-c", CLIENTS, *expected))
        finally:
            server.terminate()
    assert found == [[outcome] * 3 for outcome in expected.values()]
