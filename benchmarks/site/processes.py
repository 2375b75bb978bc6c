"""Starts every part of an installation, databases included, in a folder of its own. It ends only what it started."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
import requests

from benchmarks.site.waiting import wait_until

BEDSITE = [sys.executable, "-m", "bedsite"]
_RABBITMQ_PATHS = ("MNESIA_BASE", "LOG_BASE", "ENABLED_PLUGINS_FILE", "CONFIG_FILE", "CONFIG_FILES", "CONF_ENV_FILE")
_ROOT = Path(__file__).resolve().parents[2]


def program(name: str) -> str | None:
    """Debian keeps PostgreSQL's server programs, and RabbitMQ's plain script, off the PATH."""
    hidden = [*sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True), Path("/usr/lib/rabbitmq/bin")]
    return shutil.which(name, path=os.pathsep.join([*map(str, hidden), os.environ["PATH"]]))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Site:
    def __init__(
        self,
        folder: Path,
        *,
        embedded: bool = False,
        rabbitmq: bool = False,
        workers: int = 1,
        shards: int = 4,
        checkout: Path | None = None,
    ) -> None:
        """With a `checkout`, the site runs the release that is installed in that folder's `.venv`."""
        self.folder, self.embedded = folder, embedded
        self.python = checkout.resolve() / ".venv/bin/python" if checkout else sys.executable
        self.bedsite = [self.python, "-m", "bedsite"]
        # What a full disk would hit. The logs lie outside it.
        self.disk = folder / "disk"
        self.disk.mkdir(exist_ok=True)
        self.ports = {name: free_port() for name in ("web", "hl7", "postgresql", "redis", "rabbitmq", "epmd", "erlang")}
        self.url = f"http://127.0.0.1:{self.ports['web']}"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("DJANGO_", "BEDSITE_", "CELERY_"))}
        self.environment = inherited | {
            "BEDSITE_DATA_DIR": str(self.disk / "data"),
            "DATABASE_URL": "",
            "REDIS_URL": "",
            "BEDSITE_ENV_FILE": "",
        }
        self.running: dict[str, subprocess.Popen] = {}
        self.services: dict[str, list[Any]] = {}
        self.parts: dict[str, list[Any]] = {"web": [*self.bedsite, "serve", "--port", self.ports["web"]]}
        if not embedded:
            self._add_production(workers, shards)
        if rabbitmq:
            self._add_rabbitmq()

    def _add_production(self, workers: int, shards: int) -> None:
        self.environment |= {
            "DATABASE_URL": f"postgresql://bedsite@127.0.0.1:{self.ports['postgresql']}/postgres",
            "REDIS_URL": f"redis://127.0.0.1:{self.ports['redis']}/0",
            "BEDSITE_SECRET_KEY": os.urandom(32).hex(),
            "BEDSITE_ALLOWED_HOSTS": "127.0.0.1",
            "BEDSITE_HTTPS": "off",
            "BEDSITE_SHARDS": str(shards),
        }
        self.services = {
            "postgresql": [
                program("postgres"),
                "-D",
                self.disk / "postgresql",
                "-p",
                self.ports["postgresql"],
                "-k",
                "",
            ],
            "redis": [program("redis-server"), "--port", self.ports["redis"], "--bind", "127.0.0.1", "--save", ""],
        }
        self.parts |= {"scheduler": [*self.bedsite, "scheduler"], "background": [*self.bedsite, "worker", "background"]}
        for number in range(workers):
            name = f"worker {number + 1}" if number else "worker"
            self.parts[name] = [*self.bedsite, "worker", "live", "--shards", *range(number, shards, workers)]

    def _add_rabbitmq(self) -> None:
        home = self.folder / "rabbitmq"
        self.environment |= {
            "CELERY_BROKER_URL": f"amqp://guest:guest@127.0.0.1:{self.ports['rabbitmq']}//",
            "ERL_EPMD_PORT": str(self.ports["epmd"]),
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "RABBITMQ_NODENAME": "drill@localhost",
            "RABBITMQ_NODE_IP_ADDRESS": "127.0.0.1",
            "RABBITMQ_NODE_PORT": str(self.ports["rabbitmq"]),
            "RABBITMQ_DIST_PORT": str(self.ports["erlang"]),
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-setcookie drill -kernel inet_dist_use_interface {127,0,0,1}",
            # Away from the machine's own, whose settings would otherwise apply.
            **{f"RABBITMQ_{name}": str(home / name) for name in _RABBITMQ_PATHS},
        }
        self.services |= {"epmd": [program("epmd")], "rabbitmq": [program("rabbitmq-server")]}

    def start_services(self) -> None:
        if not self.embedded:
            (cluster := self.disk / "postgresql").mkdir()
            if user := self._user_for("postgresql"):
                self.folder.chmod(0o755)
                shutil.chown(cluster, user)
            initdb = [str(program("initdb")), "-D", cluster, "-U", "bedsite", "-A", "trust", "-E", "UTF8", "--no-sync"]
            subprocess.run(initdb, user=user, cwd="/", check=True, capture_output=True)
        self.start(*self.services)

    def start(self, *names: str) -> None:
        for name in names:
            with (self.folder / f"{name}.log").open("a") as log:
                self.running[name] = subprocess.Popen(
                    [str(word) for word in (self.services | self.parts)[name]],
                    env=self.environment,
                    cwd=self.folder,
                    stdout=log,
                    stderr=log,
                    user=self._user_for(name),
                    start_new_session=True,
                )
            if name in self.services:
                wait_until(lambda name=name: self._is_ready(name), f"{name} to start")

    def start_parts(self) -> None:
        self.start(*self.parts)
        wait_until(self.is_healthy, "the site to be healthy")

    def kill(self, name: str) -> None:
        """SIGKILL, for the process and all of its children."""
        family = self.family(name)
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.running.pop(name).wait()
        psutil.wait_procs(family, timeout=10)

    def stop(self, name: str) -> int:
        """SIGTERM. Returns the exit status."""
        self.running[name].send_signal(signal.SIGTERM)
        self.running[name].wait(60)
        return self.running.pop(name).returncode

    def family(self, name: str) -> list[psutil.Process]:
        if self.running[name].poll() is not None:
            return []
        parent = psutil.Process(self.running[name].pid)
        return [parent, *parent.children(recursive=True)]

    def is_healthy(self) -> bool:
        try:
            return requests.get(f"{self.url}/healthz", timeout=10).ok
        except requests.RequestException:
            return False

    def run(self, *arguments: Any) -> str:
        """Run Python with the site's settings."""
        command = [str(word) for word in (self.python, *arguments)]
        done = subprocess.run(command, env=self.environment, cwd=_ROOT, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout

    def ask(self, *arguments: Any) -> Any:
        """Call a function of `benchmarks.site.inside`."""
        # By its path, so that another checkout runs this file with its own packages.
        return json.loads(self.run("-P", Path(__file__).with_name("inside.py"), json.dumps(arguments)))

    def logs(self) -> str:
        return "\n".join(f"--- {log.stem}\n{log.read_text()[-3000:]}" for log in self.folder.glob("*.log"))

    def _is_ready(self, name: str) -> bool:
        if self.running[name].poll() is not None:
            raise RuntimeError(f"{name} stopped as it started")
        if name == "postgresql":
            return not subprocess.call(
                [str(program("pg_isready")), "-q", "-h", "127.0.0.1", "-p", str(self.ports[name])]
            )
        return _listens(self.ports[name])

    @staticmethod
    def _user_for(name: str) -> str | None:
        return "postgres" if name == "postgresql" and os.geteuid() == 0 else None


@contextmanager
def site(*, disk_megabytes: int | None = None, **options: Any) -> Iterator[Site]:
    """With its services running. A disk of limited size is a tmpfs, which only root can mount."""
    with tempfile.TemporaryDirectory(prefix="bedsite-site-") as folder:
        made = Site(Path(folder), **options)
        if disk_megabytes:
            subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={disk_megabytes}m", "tmpfs", made.disk], check=True)
        try:
            made.start_services()
            yield made
        except Exception as error:
            error.add_note(made.logs())
            raise
        finally:
            # PostgreSQL comes last even if it was restarted, because it waits for its clients to leave.
            for name in sorted(made.running, key=lambda name: name == "postgresql"):
                # PostgreSQL leaves its shared memory behind when it is killed.
                made.stop(name) if name == "postgresql" else made.kill(name)
            if disk_megabytes:
                subprocess.run(["umount", "--lazy", made.disk], check=True)
