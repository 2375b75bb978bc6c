import shutil
import ssl
import subprocess
from pathlib import Path

import requests
from websockets.sync.client import connect

from benchmarks.site.processes import free_port
from benchmarks.site.waiting import wait_until
from devices.packets import SOCKET_PATH
from tests.needs import need
from tests.support.streams import simulated_packets

SHIPPED = Path(__file__).resolve().parents[2] / "deploy" / "nginx.conf"


def test_the_shipped_proxy_file_carries_pages_and_sockets_over_tls(server, device, settings, tmp_path):
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    need(nginx and shutil.which("openssl"), "nginx and openssl")
    settings.SECURE_SSL_REDIRECT = True
    port, certificate = free_port(), tmp_path / "certificate.pem"
    request = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out certificate.pem"
    )
    name = "-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(f"{request} {name}".split(), cwd=tmp_path, check=True, capture_output=True)
    site = SHIPPED.read_text().replace("/etc/bedsite-tls", str(tmp_path)).replace(":8000", f":{server.port}")
    site = site.replace("listen 80", f"listen 127.0.0.1:{free_port()}").replace(
        "listen 443", f"listen 127.0.0.1:{port}"
    )
    scratch = " ".join(f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    pid = tmp_path / "pid"
    (tmp_path / "conf").write_text(
        f"daemon off; master_process off; pid {pid}; events {{}} http {{ {scratch} {site} }}"
    )

    with subprocess.Popen([nginx, "-e", "stderr", "-c", tmp_path / "conf"]) as proxy:
        try:
            wait_until(pid.exists)
            page = requests.get(f"https://127.0.0.1:{port}/accounts/login/", verify=certificate, allow_redirects=False)
            assert page.status_code == 200
            trust, headers = ssl.create_default_context(cafile=certificate), {"Authorization": f"Bearer {device.token}"}
            with connect(f"wss://127.0.0.1:{port}{SOCKET_PATH}", ssl=trust, additional_headers=headers) as sensor:
                sensor.send(simulated_packets(1)[0].to_bytes())
                assert '"stored"' in sensor.recv(timeout=30)
        finally:
            proxy.terminate()
