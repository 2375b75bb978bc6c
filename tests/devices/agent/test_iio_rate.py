"""On stand-ins for the kernel's files."""

import errno
from pathlib import Path

import pytest

from devices.agent.iio_rate import set_rate
from devices.agent.sources import SourceError

AXES = ["accel_x", "accel_z"]
OFFERS = {"in_accel_sampling_frequency_available": "4000.000000 250.000000 125.000000 62.500000 3.906000"}
TIMER = {"trigger/current_trigger": "bed", "../trigger0/name": "bed", "../trigger0/sampling_frequency": "1"}


@pytest.fixture
def driver(tmp_path):
    def make(files):
        for name, text in files.items():
            (path := tmp_path / "iio:device0" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text + "\n")
        return tmp_path / "iio:device0"

    return make


@pytest.mark.parametrize(
    ("channels", "prefixes"),
    [
        (AXES, [""]),
        (AXES, ["in_"]),
        (AXES, ["buffer/"]),
        (AXES, ["in_accel_"]),
        (AXES, ["", "in_accel_x_", "in_accel_z_"]),
        (["voltage10", "voltage2"], ["in_voltage_", "in_voltage10_", "in_voltage2_"]),
        (["voltage0-voltage1"], ["in_voltage-voltage_", "in_voltage0-voltage1_"]),
    ],
)
def test_the_rate_is_set_under_each_name_and_for_no_other_channel(driver, channels, prefixes):
    names = [f"{prefix}sampling_frequency" for prefix in [*prefixes, "in_anglvel_", "in_voltage1_"]]
    set_rate(folder := driver(dict.fromkeys(names, "4000")), channels, 62.5)
    assert [float((folder / name).read_text()) for name in names] == [62.5] * len(prefixes) + [4000] * 2


@pytest.mark.parametrize(("timer", "rate_hz", "expected"), [({}, 3.9, "3.906"), (TIMER, 100, "125")])
def test_a_listed_rate_is_chosen_that_keeps_up_with_any_timer(driver, timer, rate_hz, expected):
    set_rate(folder := driver({"in_accel_sampling_frequency": "62.5"} | OFFERS | timer), AXES, rate_hz)
    assert (folder / "in_accel_sampling_frequency").read_text() == expected
    assert not timer or (folder / "../trigger0/sampling_frequency").read_text() == "100"


@pytest.mark.parametrize("refuses", [True, False])
@pytest.mark.parametrize("timer", [{}, TIMER | {"../trigger0/sampling_frequency": "100"}])
def test_a_driver_that_keeps_another_rate_is_reported(driver, monkeypatch, refuses, timer):
    def write(*_):
        if refuses:
            raise OSError(errno.EINVAL, "Invalid argument")

    folder = driver({"in_accel_sampling_frequency": "62.500000"} | OFFERS | timer)
    monkeypatch.setattr(Path, "write_text", write)
    with pytest.raises(SourceError, match=r"at 62\.5 Hz, not 100, by in_accel_.*: 3\.906, 62\.5, 125, 250, 4000"):
        set_rate(folder, AXES, 100)
    if not timer:
        set_rate(folder, AXES, 62.5)


def test_a_driver_with_no_setting_is_warned_of(driver, caplog):
    set_rate(driver({"name": "adc"}), AXES, 100)
    assert "must already sample at 100 Hz" in caplog.text
