import io

import numpy as np
import pytest

from analytics.readers import AmbiguityError

VALUES = np.random.default_rng(0).normal(size=(100, 3)).round(3)


def table(names):
    return f"time,{names}\n" + "".join(f"{n / 50},{a},{b},{c}\n" for n, (a, b, c) in enumerate(VALUES))


@pytest.mark.parametrize(
    ("sensor", "names", "columns"),
    [
        ("piezo", "piezo1,piezo2,ecg", [0, 1]),
        ("force", "fsr_head,other,fsr_hip", [0, 2]),
        ("respiration", "thorax,spo2,abdomen", [0, 2]),
        ("geophone", "ch1,ch2,ch3", [0, 1, 2]),
        ("piezo", "piezo_raw,piezo_filtered,ecg", [0]),
    ],
)
def test_channels_of_one_kind_are_read_together(read, sensor, names, columns):
    assert read(table(names), sensor=sensor).samples == pytest.approx(VALUES[:, columns])


def test_an_array_of_samples_is_one_sensor(read):
    np.savez(content := io.BytesIO(), rate=50, samples=VALUES)
    assert read(content.getvalue(), "night.npz", sensor="piezo").samples == pytest.approx(VALUES)


def test_signals_of_unknown_kinds_are_asked_about(read):
    with pytest.raises(AmbiguityError, match="not clear which"):
        read(table("north,south,other"), sensor="piezo")


def test_a_file_of_other_signals_only_says_so(read):
    with pytest.raises(AmbiguityError, match="none of the 3 signals is a bed signal"):
        read(table("ECG,HR,SpO2"), sensor="force")
