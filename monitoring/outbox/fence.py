"""Holds a library to the allowed hosts, by checking each connection as Python is about to make it.

It is for code that picks its own destination, so that no check of a URL can tell where it will go. Only the calling
thread is watched.
"""

import ipaddress
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from urllib.parse import urlsplit
from urllib.request import getproxies

from accounts.outgoing import is_allowed

_PROXIED = re.compile(rb"(?:CONNECT (\S+)|[A-Z]+ (http://\S+)) HTTP/1")
_LOCAL = {"subprocess.Popen", "os.system", "syslog.syslog"}


class Stopped(BaseException):
    """Not an `Exception`, which the library would catch, and then try another way."""


@dataclass
class Fence:
    rehearsal: bool
    proxies: set[tuple[str | None, int]]
    # Whether an allowed host was asked for.
    reached: bool = False
    # Where it tried to go, and may not.
    refused: str = ""
    _ports_looked_up: set[int | None] = field(default_factory=set)

    def see(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "socket.getaddrinfo":
            self._look_up(arguments[0], arguments[1])
        elif event in {"socket.connect", "socket.sendto", "socket.sendmsg"} and arguments[1] is not None:
            self._connect(arguments[1])
        elif event == "http.client.send" and self.proxies:
            self._ask_proxy(arguments[1])
        elif event in _LOCAL:
            self._refuse("a program on this server")

    def _look_up(self, host: str, port: int | None) -> None:
        # A mail client looks up this machine's name, to greet with it.
        if host == socket.gethostname() and not port:
            return
        if (host, port) not in self.proxies:
            self._check(host, port)
        self._ports_looked_up.add(port)

    def _connect(self, address: Any) -> None:
        if not isinstance(address, tuple):
            self._refuse("a program on this server")
        elif not (_is_number(address[0]) and address[1] in self._ports_looked_up):
            self._check(address[0], address[1])

    def _ask_proxy(self, data: Any) -> None:
        if isinstance(data, bytes) and (asked := _PROXIED.match(data)):
            target = urlsplit((asked[2] or b"//" + asked[1]).decode("latin-1"))
            self._check(target.hostname or "", target.port or 80)

    def _check(self, host: str, port: int | None) -> None:
        if not is_allowed(str(host).lower().removesuffix("."), port):
            self._refuse(f"{host}:{port}")
        self.reached = True
        if self.rehearsal:
            raise Stopped

    def _refuse(self, where: str) -> None:
        self.refused = where
        raise Stopped


_current: ContextVar[Fence | None] = ContextVar("fence", default=None)


@contextmanager
def fenced(*, rehearsal: bool = False) -> Iterator[Fence]:
    """Ends the block at the first connection that is not allowed. A rehearsal also ends at one that is, unmade."""
    _listen()
    fence = Fence(rehearsal, _proxies())
    outer = _current.set(fence)
    try:
        yield fence
    except Stopped:
        pass
    finally:
        _current.reset(outer)


@cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if fence := _current.get():
            fence.see(event, arguments)

    sys.addaudithook(hook)


def _proxies() -> set[tuple[str | None, int]]:
    urls = [url for scheme, url in getproxies().items() if scheme in {"http", "https", "all"}]
    parsed = [urlsplit(url if "://" in url else f"http://{url}") for url in urls]
    ports = {"http": 80, "https": 443}
    return {(url.hostname, url.port or ports[url.scheme]) for url in parsed if url.scheme in ports}


def _is_number(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
