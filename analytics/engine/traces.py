"""Breathing and cardiac traces of a stretch of raw samples, for people to look at."""

from dataclasses import dataclass

import numpy as np
import scipy

from analytics.config import EngineConfig
from analytics.engine.catalogue import front_end_for
from analytics.engine.core import checked
from analytics.engine.grid import Grid
from analytics.stages.signals import BREATHING_HZ, CARDIAC_HZ, INFANT_YEARS, STEP_SECONDS, Block, Signals


@dataclass(frozen=True, slots=True)
class Waveforms:
    """Evenly spaced traces in arbitrary units, NaN in gaps. The cardiac pair is empty where there is no such trace."""

    breathing_times: np.ndarray
    breathing: np.ndarray
    cardiac_times: np.ndarray
    cardiac: np.ndarray


def signal_runs(config: EngineConfig, times: np.ndarray, samples: np.ndarray) -> list[list[Signals]]:
    """The front end's output for a whole stretch, in runs with no gap."""
    times, samples = checked(config, times, samples)
    front = front_end_for(config)
    runs: list[list[Signals]] = [[]]
    if len(times):
        for block in Grid(config.rate_hz, front.points).feed(times, front.reduce(samples)):
            if isinstance(block, Block):
                runs[-1].append(front.step(block))
            else:
                front.interrupt()
                runs.append([])
    return [run for run in runs if run]


def waveforms(config: EngineConfig, times: np.ndarray, samples: np.ndarray) -> Waveforms:
    """The traces of the stretch's whole 3 s steps, each from the channel where it is strongest."""
    runs = signal_runs(config, times, samples)
    fastest_breath_hz = 2.2 if config.age_years < INFANT_YEARS else 0.8
    breathing = _trace(runs, "breathing", BREATHING_HZ, (0.06, fastest_breath_hz))
    return Waveforms(*breathing, *_trace(runs, "cardiac", CARDIAC_HZ, (0.9, 12)))


def _trace(runs: list[list[Signals]], name: str, rate_hz: int, band: tuple[float, float]) -> tuple[np.ndarray, ...]:
    if not runs or getattr(runs[0][0], name) is None:
        return np.empty(0), np.empty(0)
    sos = scipy.signal.butter(3, band, "bandpass", fs=rate_hz, output="sos")
    times, values = [], []
    for run in runs:
        joined = np.concatenate([getattr(step, name) for step in run], axis=1)
        filtered = scipy.signal.sosfiltfilt(sos, joined, padlen=joined.shape[1] - 1, padtype="even")
        # One NaN after a run breaks the line, however long the gap is.
        values.append(np.append(filtered[filtered.var(axis=1).argmax()], np.nan))
        times.append(run[0].t - STEP_SECONDS + np.arange(len(values[-1])) / rate_hz)
    return np.concatenate(times)[:-1], np.concatenate(values)[:-1]
