"""Which models the engine is to use: a site's own where an admin has activated one, or else the shipped ones."""

import logging
import time
from dataclasses import replace
from functools import lru_cache
from typing import Any

from django.dispatch import Signal

from analytics.config import EngineConfig
from analytics.engine import Engine
from analytics.models import ModelError, versions_loaded
from analytics.terms import Sensor

logger = logging.getLogger(__name__)

# An activation reaches every process within this time, and live analysis at its next pass.
REFRESH_SECONDS = 10

# A receiver answers with the paths of the models that are active, by name.
active_models_wanted = Signal()

Pairs = tuple[tuple[str, str], ...]


def with_active_models(config: EngineConfig) -> tuple[EngineConfig, dict[str, str]]:
    """The config with the paths of the site's models that it uses, and the version of every model that it uses.

    It costs a process one query every `REFRESH_SECONDS`, whatever the number of devices. The paths are this machine's.
    """
    used, versions = _used(
        config.sensor, config.rate_hz, tuple(config.shape), int(config.age_years), config.method, paths()
    )
    return replace(config, models=dict(used)), dict(versions)


def paths() -> Pairs:
    """Of all the active models, by name."""
    return _active_paths(int(time.monotonic() / REFRESH_SECONDS))


def forget() -> None:
    """Make this process see a change at once."""
    _active_paths.cache_clear()


@lru_cache(maxsize=1)
def _active_paths(period: int) -> Pairs:
    answers: list[tuple[Any, Any]] = active_models_wanted.send(None)
    return tuple(sorted(pair for _, named in answers for pair in named.items()))


@lru_cache(maxsize=4096)
def _used(
    sensor: Sensor, rate_hz: float, shape: tuple[int, ...], age_years: int, method: str, offered: Pairs
) -> tuple[Pairs, Pairs]:
    """Found by building an engine, so that it cannot drift from what engines load."""
    config = EngineConfig(sensor=sensor, rate_hz=rate_hz, shape=shape, age_years=age_years, method=method)
    used = {}
    for name, path in offered:
        try:
            if name in _versions(replace(config, models={name: path})):
                used[name] = path
        except ModelError as error:
            # A model that does not suit one sensor must not stop that bed's analysis.
            logger.warning("The active %s model is not used for a %s sensor: %s", name, sensor, error)
        except ValueError:
            break
    try:
        return tuple(used.items()), tuple(sorted(_versions(replace(config, models=used)).items()))
    except ValueError:
        # The caller's own engine will name what is wrong with the config.
        return (), ()


def _versions(config: EngineConfig) -> dict[str, str]:
    with versions_loaded() as versions:
        Engine(config)
    return versions
