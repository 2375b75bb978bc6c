"""The agent's reading loop, on a clock that moves only when it waits."""

from types import SimpleNamespace

import numpy as np
import pytest

from devices.agent import main_loop, pacing
from devices.agent.timestamps import Timestamper

START = 100_000


@pytest.fixture
def read(monkeypatch):
    """Takes (seconds to wait, number of samples) for each read. Gives each sample's time, and how long it was held."""

    def run(reads, rate_hz):
        clock, added = SimpleNamespace(now=START), []

        def wait(seconds):
            clock.now += max(0, seconds)

        def source():
            total = 0
            for seconds, count in reads:
                wait(seconds)
                yield np.arange(total, total := total + count, dtype=float)[:, None] if count else None

        monkeypatch.setattr(pacing, "uptime", lambda: clock.now)
        spool = SimpleNamespace(add=lambda packet: added.append((packet, clock.now)), save=lambda: None)
        main_loop._read(source(), Timestamper(rate_hz), spool, SimpleNamespace(wait=wait, is_set=bool), True)
        assert np.concatenate([p.samples for p, _ in added])[:, 0].tolist() == list(range(sum(n for _, n in reads)))
        times = np.concatenate([p.start_us / 1e6 + np.arange(len(p.samples)) / p.rate_hz for p, _ in added])
        return times - START, np.array([now - p.end_us / 1e6 for p, now in added])

    return run


@pytest.mark.parametrize(
    ("rate_hz", "counts"),
    [(50, [13_107, 13_107, 679]), (50, [900]), (0.5, [90, 90]), (12.5, [999] * 3), (2000, [9000] * 3)],
)
def test_a_file_is_played_from_now_and_never_dated_ahead(read, rate_hz, counts):
    times, held = read([(0, count) for count in counts], rate_hz)
    np.testing.assert_allclose(times, np.arange(sum(counts)) / rate_hz, atol=1e-4)
    assert held.min() > -1e-4


def test_a_file_that_is_slow_to_start_is_never_dated_ahead(read):
    times, held = read([(0, 10), (0.6, 0), (0.1, 13_000), (0, 13_000)], 50)
    assert held.min() > -1e-4
    np.testing.assert_allclose(np.diff(times[10:]), 0.02, atol=0.013)


def test_a_live_programs_first_burst_is_dated_back(read):
    times, held = read([(0, 500)] + [(0.02, 1)] * 1000, 50)
    np.testing.assert_allclose(times, np.arange(-499, 1001) / 50, atol=1e-3)
    assert held[-15:].max() < 1


def test_a_program_that_buffers_its_output_keeps_its_times(read):
    times, _ = read([(0, 800), *([(0.2, 0)] * 79 + [(0.2, 800)]) * 3], 50)
    np.testing.assert_allclose(times, np.arange(-799, 2401) / 50, atol=1e-3)
