"""Simulated bodies on sensors, through the real ingest, analysis and jobs, on a clock that the test moves."""

import json
import random
import threading
from datetime import date, timedelta
from functools import partial
from itertools import count

from analytics.simulator import Act, Episode, Person, Simulator
from analytics.simulator.mat import MatSimulator
from devices.gateways.values import store_pack
from devices.ingest import ingest
from devices.packets import Packet
from devices.times import to_us
from monitoring import scheduler
from monitoring.alerts import jobs as alert_jobs
from monitoring.alerts.models import Alert
from monitoring.analysis import jobs as analysis_jobs
from monitoring.analysis.track import forget_engines
from patients.models import Bed, Stay
from tests.support.streams import analyse_all
from tests.support.ward import make_device, make_patient

TICK = 5
ARREST = {"breathing_pause", "no_signs_of_life"}
_numbers = count(1)


class Body:
    """Somebody in a bed, and the sensor under them. Change the attributes as time passes."""

    def __init__(self, hospital, bed, device, *, hr=72, occupied=True, sensor="piezo", person=None, **signal):
        self.hospital, self.bed, self.device, self.sensor = hospital, bed, device, sensor
        self.person, self.occupied, self.episodes = person or Person(hr=hr), occupied, []
        self.signal = signal
        self.origin, self.sent = hospital.clock.now, 0
        self.on, self.rate, self.skew, self.keep, self.wobble, self.loss, self.gain = True, 50, 0, 1, 0, 0, 1
        if sensor == "mat":
            self.rate = 4
        self._random, self._made = random.Random(bed.name), (None, None)
        self.reboot()

    def reboot(self):
        self.boot, self.sequence = f"boot{next(_numbers)}", 0

    def act(self, act, *values):
        self.episodes.append(Episode(act, self.sent + 0.5, *values))

    def arrest(self):
        self.act(Act.CARDIAC_ARREST)

    def ramp(self, hr):
        self.act(Act.HEART_RAMP, 20, hr)

    def packets(self):
        """Those of the seconds since the last call."""
        until = int((self.hospital.clock.now - self.origin).total_seconds())
        seconds, self.sent = range(self.sent, until), until
        for second in seconds if self.on else []:
            samples = self._simulator().read(second, second + 1)[1][: int(self.rate * self.keep)] * self.gain
            start = to_us(self.origin + timedelta(seconds=second + self.skew))
            stated = self.rate * (1 + self._random.uniform(-self.wobble, self.wobble))
            if self._random.random() >= self.loss:
                yield self.device, Packet(self.boot, self.sequence, start, stated, samples)
            self.sequence += 1

    def _simulator(self):
        if self._made[0] != (key := (self.rate, tuple(self.episodes), repr(self.signal))):
            options = {"seed": 1, "rate_hz": self.rate, "occupied": self.occupied, **self.signal}
            kind = MatSimulator if self.sensor == "mat" else partial(Simulator, self.sensor)
            self._made = key, kind(self.person, self.episodes, **options)
        return self._made[1]

    @property
    def stay(self):
        return self.bed.stays.filter(end=None).first()

    def alerts(self, kinds=None, **fields):
        rows = Alert.objects.unresolved().filter(bed=self.bed, **fields)
        return [alert for alert in rows if not kinds or alert.kind in kinds]

    def ringing(self):
        return sorted((alert.kind, alert.priority) for alert in self.alerts(status="open"))

    def rings(self, within):
        """Let time pass until something rings for this bed. Returns the kinds and priorities."""
        for _ in range(within // TICK):
            self.hospital.wait(TICK)
            if self.ringing():
                break
        return self.ringing()


class Hospital:
    def __init__(self, ward, clock, monkeypatch):
        self.ward, self.clock, self.bodies, self.worn, self.analysing = ward, clock, [], [], True
        self._due = {}
        self._jobs = [job for job in scheduler.jobs() if job.work.__module__ == alert_jobs.__name__]
        self._jobs += [job for job in scheduler.jobs() if job.work is analysis_jobs.fill_history]
        monkeypatch.setattr(alert_jobs, "_scheduler", threading.local())
        self.restart_worker()
        self.wait(25)

    def restart_worker(self):
        forget_engines()

    def bed(self, ward=None):
        return Bed.objects.create(ward=ward or self.ward, name=str(next(_numbers)))

    def admit(self, *, born=date(1950, 3, 4), ward=None, **body):
        """A patient on a sensor, from now."""
        bed = self.bed(ward)
        Stay.admit(make_patient(birth_date=born), bed)
        self.bodies.append(Body(self, bed, make_device(bed, body.get("sensor", "piezo"), self.clock.now), **body))
        return self.bodies[-1]

    def sleeper(self, **options):
        body = self.admit(**options)
        self.wait(45)
        assert body.stay.presence.measured
        return body

    def wear(self, body, value, *, unit="%", behind=0):
        """An oximeter that reports at every tick. Change the `value` or `behind` of what is returned."""
        device = make_device(body.bed, "wearable", self.clock.now - timedelta(seconds=behind))
        device.value, device.unit, device.behind = value, unit, behind
        self.worn.append(device)
        return device

    def wait(self, seconds):
        for _ in range(seconds // TICK):
            self.clock.wait(seconds=TICK)
            if arrivals := [arrival for body in self.bodies for arrival in body.packets()]:
                ingest(arrivals)
            for device in self.worn:
                t = self.clock.now.timestamp() - device.behind
                store_pack(device, json.dumps([{"n": "spo2", "u": device.unit, "v": device.value, "t": t}]).encode())
            if self.analysing:
                analyse_all()
            for job in self._jobs:
                if self._due.get(job.name, self.clock.now) <= self.clock.now:
                    self._due[job.name] = self.clock.now + timedelta(seconds=job.seconds)
                    job.work()
