"""How an engine is set up for a device under a patient, and which run its findings go to."""

import hashlib
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from analytics.config import EngineConfig
from analytics.engine import Engine
from devices.models import Device
from devices.packets import Packet, steady_rate
from devices.placements import Placement
from monitoring.analysis.active_models import with_active_models
from monitoring.models import Run


def stream_rate(packet: Packet, running: Engine | None) -> float:
    """A packet whose rate only wobbles about that of the `running` engine is taken to have that engine's."""
    return steady_rate(packet.rate_hz, [running.config.rate_hz] if running else [])


@dataclass(frozen=True)
class Setup:
    placement: Placement
    config: EngineConfig
    model_versions: dict[str, str]

    @classmethod
    def of(cls, device: Device, placement: Placement, rate_hz: float, shape: tuple[int, ...], at: datetime) -> "Setup":
        config = device.engine_config(rate_hz, shape, placement.stay.patient.age_years(at))
        return cls(placement, *with_active_models(config))

    @cached_property
    def digest(self) -> str:
        """A change of this starts a fresh engine. Growing a day older is no such change, but a birthday is."""
        config = replace(self.config, age_years=int(self.config.age_years), models=self.model_versions)
        described = f"{self.placement.assignment.pk} {self.placement.stay.pk} {config}"
        return hashlib.blake2s(described.encode(), digest_size=16).hexdigest()

    def run(self) -> Run:
        assignment, stay = self.placement.assignment, self.placement.stay
        return Run.objects.get_or_create(
            assignment=assignment,
            stay=stay,
            method=self.config.method,
            model_versions=self.model_versions,
            defaults={"patient": stay.patient, "sensor": self.config.sensor, "shown": assignment.primary},
        )[0]
