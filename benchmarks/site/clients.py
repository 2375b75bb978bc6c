"""Devices and ward screens, on real websockets."""

import asyncio
import hashlib
import json
import random
import secrets
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import requests
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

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
        address, headers = self.url.replace("http", "ws") + SOCKET_PATH, {"Authorization": f"Bearer {self.token}"}
        while self.acknowledged < self.total:
            with suppress(OSError, WebSocketException):
                async with connect(address, additional_headers=headers, **_SOCKET_OPTIONS) as socket:
                    await self._send(socket)
                    continue
            await asyncio.sleep(1)

    def _packet(self, second: int) -> Packet:
        samples = self.samples[second * self.rate_hz : (second + 1) * self.rate_hz]
        return Packet(self.boot, second, round(self.start * 1e6) + second * 10**6, self.rate_hz, samples)

    async def _send(self, socket: ClientConnection) -> None:
        while self.acknowledged < self.total:
            await asyncio.sleep(self.start + self.acknowledged + 1 - time.time())
            due = range(self.acknowledged, min(self.total, int(time.time() - self.start), self.acknowledged + _WINDOW))
            for second in due:
                await socket.send(self._packet(second).to_bytes())
            for _ in due:
                reply = Reply.from_json(json.loads(await socket.recv()))
                if reply.status == Status.RETRY:
                    raise ConnectionError(reply.message)
                if not reply.accepted:
                    raise RuntimeError(f"a packet was refused: {reply.message}")
                self.acknowledged += 1
                self.longest_wait = max(self.longest_wait, time.time() - self.start - self.acknowledged)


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
                message, now = json.loads(text), time.time()
                if message["type"] == "changed":
                    changed.set()
                self.warnings += not all(message.get("health", {}).values())
                for bed in message.get("beds", []):
                    arrivals = self.arrivals[bed["bed"]]
                    if not arrivals or bed["time"] > arrivals[-1][0]:
                        arrivals.append((bed["time"], now))
