import pytest

from tests.monitoring.alerts.bedside import Bedside, Clock, ring
from tests.monitoring.alerts.chain import chain, told
from tests.monitoring.outbox.receivers import mail, web
from tests.support.hospital import Hospital

__all__ = ["chain", "mail", "told", "web"]


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def bedside(stay, device, clock):
    return Bedside(stay, clock)


@pytest.fixture
def hospital(ward, clock, monkeypatch, settings):
    settings.ANALYSIS_SHARDS = 1
    return Hospital(ward, clock, monkeypatch)


@pytest.fixture
def alert(stay):
    return ring(stay)
