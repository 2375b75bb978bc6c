"""An engine's state as bytes: a version, then compressed JSON followed by the raw arrays. Data only."""

import json
import math
import zlib
from dataclasses import fields
from enum import Enum
from typing import Any

import numpy as np

from analytics.config import Calibration, EngineConfig, Orientation
from analytics.results import Event, Interval, Reading
from analytics.stages.base import Stage
from analytics.stages.breathing import Breaths
from analytics.stages.signals import Estimate
from analytics.terms import EventKind, Posture, Reason, Rhythm, Sensor, State

MAGIC = b"BSE"
VERSION = 5
MAX_BYTES = 64 * 2**20

_ENUMS = {kind.__name__: kind for kind in (EventKind, Posture, Reason, Rhythm, Sensor, State)}
_RECORDS = {kind.__name__: kind for kind in (Calibration, EngineConfig, Event, Orientation, Reading)}
_TUPLES = {kind.__name__: kind for kind in (Breaths, Estimate, Interval)}
_PLAIN = {type(None), bool, int, float, str}


def pack(config: EngineConfig, stage: Stage) -> bytes:
    arrays = bytearray()
    text = json.dumps(_encode([config, stage], arrays), separators=(",", ":")).encode()
    return MAGIC + bytes([VERSION]) + zlib.compress(b"\0".join((text, arrays)), 1)


def unpack(blob: bytes) -> tuple[EngineConfig, dict[str, Any]]:
    """The configuration, and the state to `load` into a stage built from it."""
    if len(blob) < 4 or blob[:3] != MAGIC:
        raise ValueError("This is not an engine snapshot.")
    if blob[3] != VERSION:
        raise ValueError(f"The snapshot has version {blob[3]}, and only version {VERSION} can be read.")
    try:
        inflater = zlib.decompressobj()
        text, _, arrays = inflater.decompress(blob[4:], MAX_BYTES).partition(b"\0")
        if not inflater.eof:
            raise ValueError("it is cut short, or too large")
        config, state = _decode(json.loads(text), arrays)
        if not isinstance(config, EngineConfig):
            raise TypeError("it has no configuration")
    except (zlib.error, ValueError, TypeError, LookupError, RecursionError) as error:
        raise ValueError(f"The snapshot is damaged: {error}") from error
    return config, state


def load(target: Any, saved: Any) -> Any:
    """Put saved state into the stages that `target` holds, and return the value to keep."""
    if isinstance(target, Stage):
        state = _state(target)
        if not isinstance(saved, dict) or saved.keys() != state.keys():
            raise ValueError(f"The snapshot does not fit this version's {type(target).__name__}.")
        for name, value in state.items():
            setattr(target, name, load(value, saved[name]))
        return target
    return saved


def _state(stage: Stage) -> dict[str, Any]:
    return {name: value for name, value in vars(stage).items() if name[0] != "_"}


def _encode(value: Any, arrays: bytearray) -> Any:
    """Plain values stand for themselves; anything else becomes a list that begins with its type."""
    if (kind := type(value)) in _PLAIN:
        return value
    name, offset = kind.__name__, len(arrays)
    if isinstance(value, (np.ndarray, np.generic)):
        arrays += value.tobytes()
        return ["array" if isinstance(value, np.ndarray) else "scalar", value.dtype.str, value.shape, offset]
    if isinstance(value, (list, tuple)):
        kinds = set(map(type, value))
        if kind is list and kinds == {float}:
            # As text they would take most of the time.
            arrays += np.array(value).tobytes()
            return ["floats", np.dtype(float).str, [len(value)], offset]
        name = name if name in _TUPLES else "list" if isinstance(value, list) else "tuple"
        return [name, value if kinds <= _PLAIN else [_encode(item, arrays) for item in value]]
    if isinstance(value, (Stage, dict)):
        items = _state(value) if isinstance(value, Stage) else value
        return ["dict", {key: item if type(item) in _PLAIN else _encode(item, arrays) for key, item in items.items()}]
    if isinstance(value, Enum):
        return [name, value.value]
    if name in _RECORDS:
        return [name, {field.name: _encode(getattr(value, field.name), arrays) for field in fields(value)}]
    raise TypeError(f"A {name} cannot be kept in a snapshot.")


def _decode(value: Any, arrays: bytes) -> Any:
    if not isinstance(value, list):
        return value
    kind, content, *rest = value
    if kind in _ENUMS:
        return _ENUMS[kind](content)
    if kind in {"array", "scalar", "floats"}:
        shape, offset = rest
        values = np.frombuffer(arrays, np.dtype(content), math.prod(shape), offset).reshape(shape).copy()
        return values if kind == "array" else values.tolist() if kind == "floats" else values[()]
    if isinstance(content, dict):
        named = {key: _decode(item, arrays) for key, item in content.items()}
        return named if kind == "dict" else _RECORDS[kind](**named)
    items = [_decode(item, arrays) for item in content]
    return items if kind == "list" else tuple(items) if kind == "tuple" else _TUPLES[kind](*items)
