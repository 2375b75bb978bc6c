import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from analytics import warm_up
from analytics.engine import Engine, waveforms
from analytics.simulator import Act, Episode, Person, Simulator
from analytics.simulator.mat import MatSimulator
from tests.analytics.engine.running import SENSORS

# A process of its own, since other tests call kernels with types of their own.
CHECK = """
import json, pkgutil, importlib, analytics
from analytics import compiled, warm_up
from tests.analytics.test_warm_up import use_every_sensor

known = len(compiled.KERNELS)
for module in pkgutil.walk_packages(analytics.__path__, "analytics."):
    if "\\n@compiled" in open(module.module_finder.find_spec(module.name).origin).read():
        importlib.import_module(module.name)

def signatures():
    return {f"{kernel.py_func.__qualname__}{each}" for kernel in compiled.KERNELS for each in kernel.signatures}

warm_up.rehearse()
rehearsed = signatures()
# One that only other kernels call is inside their code, and is not loaded by itself.
called = {name for kernel in compiled.KERNELS for name in kernel.py_func.__code__.co_names}
unused = [kernel.__name__ for kernel in compiled.KERNELS if not kernel.signatures and kernel.__name__ not in called]
left_out = compiled.uncached() + unused + [kernel.__name__ for kernel in compiled.KERNELS[known:]]
use_every_sensor()
print(json.dumps({"left out": left_out, "new": sorted(signatures() - rehearsed)}))
"""


def use_every_sensor():
    episodes = [Episode(Act.MOVEMENT, 45), Episode(Act.ARREST, 80, 40), Episode(Act.FALL, 125)]
    infant = Person(hr=140, rr=45, age_years=0.1, weight_kg=4)
    simulators = [
        *(Simulator(sensor, Person(), episodes, seed=2) for sensor in SENSORS),
        Simulator("piezo", infant, episodes, rate_hz=250, limit=3),
        Simulator("load-cells", Person(), [Episode(Act.PUMP, 0, 140), Episode(Act.ECTOPY, 0, 140)], rate_hz=10),
        Simulator("force", Person(), [Episode(Act.ENTRY, 50)], occupied=False, tones=[(2.0, 1.0)]),
        MatSimulator(infant, episodes, shape=(12, 12), rate_hz=15),
    ]
    forms = [np.asarray, np.asfortranarray, np.float32, lambda values: (1000 * values).astype(np.int32)]
    for number, simulator in enumerate(simulators):
        config = simulator.config()
        engine = Engine(replace(config, rate_hz=int(config.rate_hz), age_years=int(config.age_years)))
        times, samples = simulator.read(0, 140)
        samples = forms[number % len(forms)](samples.astype(float))
        if samples.dtype.kind == "f":
            samples[(times > 30) & (times < 36), 0] = np.nan
        times.flags.writeable = samples.flags.writeable = False
        for part in np.array_split(np.arange(len(times)), 7):
            engine.feed(times[part[0] : part[-1]], samples[part[0] : part[-1]])
            engine = Engine.restore(engine.snapshot())
        waveforms(config, times[times < 12], samples[times < 12])


@pytest.mark.slow
def test_the_warm_up_leaves_out_no_kernel_and_real_use_compiles_nothing_more():
    done = subprocess.run([sys.executable, "-c", CHECK], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"left out": [], "new": []}


@pytest.mark.parametrize(
    ("cached", "kept", "expected"),
    [(True, True, []), (False, True, ["apart"]), (False, False, ["apart", "here"])],
    ids=["complete cache", "empty cache", "full disk"],
)
def test_the_work_is_done_here_only_if_other_processes_could_not_do_it(monkeypatch, tmp_path, cached, kept, expected):
    done = []
    monkeypatch.setattr(warm_up, "writable_folder", lambda: tmp_path)
    monkeypatch.setattr(warm_up, "uncached", lambda: [] if cached or (kept and done) else ["kernel"])
    monkeypatch.setattr(warm_up, "_compile_apart", lambda: done.append("apart"))
    monkeypatch.setattr(warm_up, "rehearse", lambda: done.append("here"))
    warm_up.warm_up()
    assert done == expected
