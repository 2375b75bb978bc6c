"""Which of a file's signals are the sensor's."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from analytics.readers import limits
from analytics.readers.errors import AmbiguityError
from analytics.readers.source import Context
from analytics.terms import Sensor

# Each is matched against whole words of a name.
_SENSOR_WORDS = {
    Sensor.PIEZO: r"piezo\w*|film|bcg|pvdf|emfit?|ballisto\w*",
    Sensor.FORCE: r"force|fsr|fib(re|er)|mat|load|bcg|pressure",
    Sensor.LOAD_CELLS: r"load\w*|cells?|lc|legs?|weight|force|kg",
    Sensor.GEOPHONE: r"geo\w*|[a-z]hz|seismic|velocity",
    Sensor.ACCELEROMETER: r"acc(?!ur)\w*|a?[xyz]|xyz|[ehs]n[enz]",
    Sensor.RESPIRATION: r"resp\w*|breath\w*|thor\w*|chest|abd\w*|impedance|belt|rsp|pzt|rip",
}
_SIGNAL_WORDS = r"values?|signals?|raw|data|amplitude|adc|voltage|samples"
_OTHER_WORDS = (
    r"\w*oximeter|pulse|hr|rr|bpm|rate|spo|sao|pleth|ppg|e[ceomk]g(bit\w*)?|abp|pap|resp|temp\w*|humidity|battery|rssi"
    r"|gyro?\w*|mag[xyz]?|magnet\w*|magnitude|absolute|norm|roll|pitch|yaw|trigger|eda(bit\w*)?|gsr|bvp"
    r"|ref|reference|labels?|events?|marker|status|quality|flags?|id|subject|patient|notes?|stage|posture|total|sum"
)
# What the engine would find wrong rates in, if it took it for a bed's signal.
_NO_BED_SIGNAL = {
    r"e[ck]g\w*|ele[ck]tro[ck]ardio\w*|mlii|lead|экг|心[电電]\w*": "an ECG",
    r"e[emo]g(bit\w*)?|eda(bit\w*)?|gsr": "an electrode's signal",
    r"ppg|pleth|bvp|spo|sao|\w*oximeter": "an oximeter's signal",
    r"abp|pap|cvp": "a blood pressure",
    r"hr|rr|bpm|rate": "a rate",
    r"temp|temperature|humidity|battery|rssi": "a slow measurement",
}
_ACCELERATION = r"ac?|gf|.*(acc(?!ur)|aceler|beschleunigung|versnelling|ускорени|加速度).*"
# Acceleration with gravity taken out by a filter, which takes the tilt of breathing out with it.
WITHOUT_GRAVITY = re.compile(r"lin|free|user|without", re.IGNORECASE)


def choose_channels(
    names: Sequence[str], context: Context, idle: Sequence[int] = (), *, alike: bool = False
) -> list[int]:
    """Choose the sensor's signals. `idle` ones never change, and are chosen only if there is no other.

    `alike` says that the file's layout shows them all to be of one kind.
    """
    if context.options.channels:
        return list(dict.fromkeys(find(wanted, names, "channels") for wanted in context.options.channels))
    sensor = context.options.sensor
    everything = list(range(len(names)))
    if len(names) == 1:
        return everything
    own = [i for i in everything if is_named_for(sensor, names[i])]
    others = _OTHER_WORDS.replace("|resp|", "|") if sensor == Sensor.RESPIRATION else _OTHER_WORDS
    possible = [i for i in everything if not _has(others, names[i])]
    if sensor == Sensor.ACCELEROMETER:
        own = _axes(names, possible) or own
    for chosen in (
        [i for i in possible if i in own],
        [i for i in possible if _has(_SIGNAL_WORDS, names[i])],
        possible,
        [i for i in possible if i not in idle],
    ):
        if _suits(sensor, len(chosen)) and (len(chosen) > 1 or sensor != Sensor.LOAD_CELLS or len(possible) == 1):
            return _noted(chosen, names, context)
    # Several signals of one kind: named for the sensor, or alike but for their numbers.
    stems = {tuple(words(names[i])) for i in possible}
    numbered = len(stems) == 1 and stems.isdisjoint({(), ("column",)})
    chosen = [i for i in possible if i in own] or (possible if alike or numbered else [])
    if sensor and 1 < len(chosen) <= limits.CHANNELS:
        return _noted(chosen, names, context)
    if sensor and not possible:
        raise AmbiguityError(f"by their names, none of the {len(names)} signals is a bed signal", "channels", names)
    if len(names) > 4 * limits.CHANNELS:
        raise AmbiguityError(
            f"there are {len(names)} signals; if the sensor is not a mat, say which to read", "channels"
        )
    raise AmbiguityError(f"there are {len(names)} signals, and it is not clear which to read", "channels", names)


def find(wanted: str, names: Sequence[str], option: str, choices: Sequence[str] | None = None) -> int:
    """The index of a signal or part, given its number counted from 1, or enough of its name in any letter case."""
    if len(places := named(wanted, names)) == 1:
        return places[0]
    if is_place(wanted, names):
        return int(wanted) - 1
    if places:
        raise AmbiguityError(f"in this file {len(places)} are named {wanted!r}", option, _answers(names, places))
    choices = _answers(names, range(len(names))) if choices is None else choices
    raise AmbiguityError(f"in this file nothing is named {wanted!r}", option, choices[: limits.ARCHIVE_FILES])


def named(wanted: str, names: Sequence[str]) -> list[int]:
    """Those with this very name, or else with this name but for its case, folders, suffix or words in brackets."""
    folded = _folded(wanted).replace("\\", "/")

    def is_shortened(name: str) -> bool:
        path = "/" + _folded(name).replace("\\", "/")
        ends = any(whole.endswith("/" + folded.lstrip("/")) for whole in (path, re.sub(r"\.\w+$", "", path)))
        return ends or folded.endswith(path) or folded in map(str.strip, re.split(r"[][()]", path[1:])[:2])

    return (
        [i for i, name in enumerate(names) if name == wanted]
        or [i for i, name in enumerate(names) if _folded(name) == _folded(wanted)]
        or [i for i, name in enumerate(names) if folded and not is_place(wanted, names) and is_shortened(name)]
    )


def is_place(wanted: str, names: Sequence[str]) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,6}", wanted)) and 1 <= int(wanted) <= len(names)


def distinct(names: Sequence[str]) -> list[str]:
    """Names that are shared gain their number, so that each can be chosen."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} [{number}]" for number, name in enumerate(names, 1)]


def _answers(names: Sequence[str], places: Iterable[int]) -> list[str]:
    counts = Counter(names)
    return [names[i] if counts[names[i]] == 1 else str(i + 1) for i in places]


def is_named_for(sensor: Sensor | None, name: str) -> bool:
    return sensor in _SENSOR_WORDS and _has(_SENSOR_WORDS[sensor], name)


def warn_of_other_signals(names: Sequence[str], context: Context) -> None:
    for name in names if context.options.sensor else ():
        what = next((what for pattern, what in _NO_BED_SIGNAL.items() if _has(pattern, name)), None)
        if what and (what == "a rate" or not is_named_for(context.options.sensor, name)):
            context.warn(f"by its name, {name!r} is {what} and no bed signal, so rates found in it may be wrong.")


def _axes(names: Sequence[str], possible: Sequence[int]) -> list[int]:
    """An accelerometer's axes, among those of a gyroscope, a compass and angles such as y for yaw."""
    families: defaultdict[str, list[int]] = defaultdict(list)
    for i in possible:
        name = re.sub(r"[(\[].*", "", names[i]).strip().casefold()
        if axis := re.search(r"(?<![a-z])[xyz](?![a-z])|[xyz](?=[\W\d_]*$)|^[xyz](?=acc)", name):
            families[re.sub(r"[\W_]|axis", "", name[: axis.start()] + name[axis.end() :])].append(i)
    own = [stem for stem in families if re.fullmatch(_ACCELERATION, stem.rstrip("0123456789"))]
    own = [stem for stem in own if not WITHOUT_GRAVITY.search(stem)] or own
    return sorted(i for stem in own for i in families[stem]) or _without_yaw(names, families[""])


def _without_yaw(names: Sequence[str], axes: list[int]) -> list[int]:
    """Of two columns called y, the axis is the one that follows x."""
    letters = "".join(words(names[i])[0] for i in axes)
    return axes[(at := letters.index("xyz")) : at + 3] if letters in {"xyzy", "yxyz"} else axes


def one_rate(names: Sequence[str], rates_hz: Sequence[float], chosen: Sequence[int]) -> float:
    if len({rates_hz[i] for i in chosen}) > 1:
        listed = ", ".join(f"{names[i]} at {rates_hz[i]:g} Hz" for i in chosen)
        raise AmbiguityError(f"signals read together need one rate, but these are {listed}", "channels", names)
    return float(rates_hz[chosen[0]])


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold())


def _noted(chosen: list[int], names: Sequence[str], context: Context) -> list[int]:
    if len(chosen) < len(names):
        context.notes.append(f"Read {_listed([names[i] for i in chosen])} out of {_listed(names)}.")
    return chosen


def _has(pattern: str, name: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def _suits(sensor: Sensor | None, count: int) -> bool:
    if sensor == Sensor.LOAD_CELLS:
        return 1 <= count <= 8
    return count == 1 or (sensor == Sensor.ACCELEROMETER and count == 3)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + (" and more" if len(names) > 12 else "")
