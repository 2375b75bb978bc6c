"""Devices and ward screens, on real websockets."""

import asyncio
import hashlib
import random
import secrets
import time
from collections import defaultdict
from contextlib import closing, suppress
from dataclasses import dataclass, field

import numpy as np
import orjson
import requests
from websockets.asyncio.client import connect
from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from analytics.simulator import Episode, Person, Simulator
from devices.packets import SOCKET_PATH, Packet, Reply, Status

RATE_HZ = 100
_WINDOW = 64
_SOCKET_OPTIONS = {"compression": None, "proxy": None, "open_timeout": 30, "close_timeout": 1, "ping_interval": None}


def signal(seed: int, seconds: int, episodes: list[Episode], person: Person | None = None) -> np.ndarray:
    """16-bit samples of a piezo film."""
    _, samples = Simulator("piezo", person or Person.random(seed), episodes, seed=seed, rate_hz=RATE_HZ).read(
        0, seconds
    )
    return np.round(8 * samples).clip(-32768, 32767).astype("<i2")


@dataclass
class Sensor:
    """Sends a packet a second from `start`, and after any failure sends again all that was not acknowledged."""

    url: str
    token: str
    samples: np.ndarray
    start: float
    rate_hz: int = RATE_HZ
    acknowledged: int = 0
    longest_wait: float = 0
    boot: str = field(default_factory=lambda: secrets.token_hex(4))

    def __post_init__(self) -> None:
        self.total = len(self.samples) // self.rate_hz

    @property
    def end(self) -> float:
        return self.start + self.total

    def stop_sampling(self) -> None:
        self.total = min(self.total, int(time.time() - self.start) + 2)

    def digest(self) -> str:
        """Of the samples that were acknowledged."""
        return hashlib.sha256(self.samples[: self.acknowledged * self.rate_hz].tobytes()).hexdigest()

    async def run(self) -> None:
        while self.acknowledged < self.total:
            link = _Link(self)
            with suppress(OSError):
                await asyncio.get_running_loop().create_connection(lambda link=link: link, link.uri.host, link.uri.port)
                with closing(link.transport):
                    await link.ended.wait()
            if link.refusal:
                raise RuntimeError(f"a packet was refused: {link.refusal}")
            if self.acknowledged < self.total:
                await asyncio.sleep(1)

    def packet(self, second: int) -> Packet:
        samples = self.samples[second * self.rate_hz : (second + 1) * self.rate_hz]
        return Packet(self.boot, second, round(self.start * 1e6) + second * 10**6, self.rate_hz, samples)


class _Link(asyncio.Protocol):
    """One connection of a sensor. It has no task of its own, because the clients share their cores with the site."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor, self.sent = sensor, sensor.acknowledged
        self.uri = parse_uri(sensor.url.replace("http", "ws") + SOCKET_PATH)
        self.socket, self.ended = ClientProtocol(self.uri), asyncio.Event()
        self.refusal: str | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport, request = transport, self.socket.connect()
        request.headers["Authorization"] = f"Bearer {self.sensor.token}"
        self.socket.send_request(request)
        self._flush()

    def connection_lost(self, error: Exception | None) -> None:
        self.ended.set()

    def data_received(self, data: bytes) -> None:
        self.socket.receive_data(data)
        for event in self.socket.events_received():
            if not isinstance(event, Frame):
                self._send_due()
            elif event.opcode is Opcode.TEXT and not self.ended.is_set():
                self._note(Reply.from_json(orjson.loads(event.data)))
        self._flush()
        if self.socket.close_expected() or self.socket.handshake_exc:
            self.ended.set()

    def _note(self, reply: Reply) -> None:
        sensor, now = self.sensor, time.time()
        if not reply.accepted:
            self.refusal = None if reply.status == Status.RETRY else reply.message
            self.ended.set()
            return
        sensor.acknowledged += 1
        sensor.longest_wait = max(sensor.longest_wait, now - sensor.start - sensor.acknowledged)
        if sensor.acknowledged == self.sent:
            self._send_due()

    def _send_due(self) -> None:
        """Sends a window of packets, or else comes back when the next is due."""
        sensor, sampled = self.sensor, time.time() - self.sensor.start
        if self.ended.is_set() or self.socket.state is not State.OPEN or self.sent >= sensor.total:
            self.ended.set()
        elif due := range(self.sent, min(sensor.total, int(sampled), self.sent + _WINDOW)):
            for second in due:
                self.socket.send_binary(sensor.packet(second).to_bytes())
            self.sent = due.stop
            self._flush()
        else:
            # The loop's timers count whole milliseconds, and may fire early.
            asyncio.get_running_loop().call_later(self.sent + 1.001 - sampled, self._send_due)

    def _flush(self) -> None:
        if (data := b"".join(self.socket.data_to_send())) and not self.transport.is_closing():
            self.transport.write(data)


@dataclass
class Screen:
    """Notes when each bed's readings arrive: by bed, pairs of the reading's time and the arrival's."""

    url: str
    ward: str
    cookie: list[str]
    arrivals: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    warnings: int = 0

    async def run(self) -> None:
        changed = asyncio.Event()
        await asyncio.gather(self._listen(changed), self._fetch_tiles(changed))

    async def _fetch_tiles(self, changed: asyncio.Event) -> None:
        """As the page does: when told of a change, and every 30 s."""
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), random.uniform(25, 35))
            changed.clear()
            address = f"{self.url}/wards/{self.ward}/board/?tiles"
            (await asyncio.to_thread(requests.get, address, cookies=dict([self.cookie]))).raise_for_status()
            await asyncio.sleep(0.5)

    async def _listen(self, changed: asyncio.Event) -> None:
        address = f"{self.url.replace('http', 'ws')}/ws/wards/{self.ward}/"
        async with connect(address, additional_headers={"Cookie": "=".join(self.cookie)}, **_SOCKET_OPTIONS) as socket:
            async for text in socket:
                message, now = orjson.loads(text), time.time()
                if message["type"] == "changed":
                    changed.set()
                self.warnings += not all(message.get("health", {}).values())
                for bed in message.get("beds", []):
                    arrivals = self.arrivals[bed["bed"]]
                    if not arrivals or bed["time"] > arrivals[-1][0]:
                        arrivals.append((bed["time"], now))
