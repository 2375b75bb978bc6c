from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from analytics.readers import AmbiguityError, limits

TRUE = np.arange(6000) / 50
RANDOM = np.random.default_rng(1).random(6000)
IN_ORDER = [row * 7919 % 6007 for row in range(6000)]
OUTAGE = (TRUE < 40) | (TRUE >= 70)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 2500)


def table(stamps, rows=None):
    """Each sample's value says which it is."""
    rows = np.arange(len(stamps)) if rows is None else rows
    return "time,value\n" + "".join(
        f"{stamp:.4f},{row * 7919 % 6007}\n" for stamp, row in zip(stamps, rows, strict=True)
    )


CLOCKS = {
    "slight jitter": TRUE + 0.002 * RANDOM,
    "jitter of half a sample": TRUE + 0.02 * (RANDOM - 0.5),
    "jitter that reorders": TRUE + 0.05 * RANDOM,
    "windows clock": np.floor(TRUE * 64) / 64,
    "tenths": np.floor(TRUE * 10 + 1e-9) / 10,
    "whole seconds": np.floor(TRUE + 0.4),
    "bursts": np.ceil(TRUE * 4 + 1e-9) / 4 + np.arange(6000) % 12.5 * 2e-4,
    "a stall that catches up": np.where((TRUE > 20) & (TRUE < 26), 26, TRUE + 0.012 * RANDOM),
    "some stamps copied": np.where(np.arange(6000) % 97 == 50, TRUE - 0.02, TRUE),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_poor_stamps_give_steady_times(read, clock):
    recording = read(table(CLOCKS[clock]))
    assert recording.rate_hz == 50
    np.testing.assert_allclose(recording.times, TRUE, atol=0.002)
    assert recording.samples[:, 0].tolist() == IN_ORDER


@pytest.mark.parametrize("clock", ["slight jitter", "jitter of half a sample", "tenths", "whole seconds", "bursts"])
def test_a_gap_is_kept_and_never_filled(read, clock):
    recording = read(table(CLOCKS[clock][OUTAGE]))
    np.testing.assert_allclose(recording.times, TRUE[OUTAGE], atol=0.1)
    assert "One gap" in recording.said


def test_samples_lost_at_random_keep_the_rate(read):
    kept = TRUE[(RANDOM > 0.1) | (TRUE == 0)]
    recording = read(table(kept))
    assert recording.rate_hz == 50
    np.testing.assert_allclose(recording.times, kept, atol=1e-6)


def test_times_follow_a_clock_that_drifts(read):
    drifting = TRUE + 0.4 * (TRUE / 120) ** 3
    np.testing.assert_allclose(read(table(drifting)).times, drifting, atol=0.03)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(np.sort(np.r_[0:6000, 0:6000:40]), id="some twice"),
        pytest.param(np.repeat(np.arange(6000), 2), id="all twice"),
        pytest.param(np.r_[0:1000, 700:6000], id="a stretch sent again"),
        pytest.param(np.r_[0:100, 101, 100, 102:6000], id="two swapped"),
    ],
)
def test_repeated_and_swapped_rows(read, rows):
    recording = read(table(TRUE[rows], rows))
    assert recording.samples[:, 0].tolist() == IN_ORDER
    np.testing.assert_allclose(recording.times, TRUE, atol=1e-6)


def test_one_impossible_stamp_costs_one_sample(read):
    recording = read(table(np.where(TRUE == 30, 9e5, TRUE)))
    assert (len(recording.times), recording.seconds) == (5999, TRUE[-1])


def test_two_recordings_joined_are_not_interleaved(read):
    with pytest.raises(AmbiguityError, match=r"backwards by 29\.98 s"):
        read(table(TRUE % 30))


def local_night(day):
    start = datetime(2024, *day, 0, 58, tzinfo=UTC)
    moments = ((start + timedelta(seconds=row / 2)).astimezone(ZoneInfo("Europe/London")) for row in range(500))
    return start, "".join(f"{moment:%Y-%m-%d %H:%M:%S.%f},{row % 7}\n" for row, moment in enumerate(moments))


@pytest.mark.parametrize("day", [(3, 31), (10, 27)])
def test_a_change_of_the_clocks_asks_for_the_zone(read, day):
    start, text = local_night(day)
    with pytest.raises(AmbiguityError, match="clocks change") as question:
        read(text)
    assert question.value.option == "zone"
    recording = read(text, zone="Europe/London")
    assert (recording.start.timestamp(), recording.seconds) == (start.timestamp(), 249.5)


def test_a_date_that_reads_two_ways_leaves_the_start_open(read):
    text = "".join(f"05/03/2024 22:10:{row / 10:04.1f},{row % 7}\n" for row in range(100))
    recording = read(text)
    assert recording.start is None
    assert [question.option for question in recording.questions] == ["date_order"]
    assert read(text, date_order="mdy").start.month == 5


def test_midnight_settles_day_and_month(read):
    recording = read("05/03/2024 23:59:58,4\n05/03/2024 23:59:59,2\n05/04/2024 00:00:00,7\n05/04/2024 00:00:01,1\n")
    assert (recording.start.month, recording.seconds) == (5, 3)


def test_a_spreadsheet_that_hid_the_seconds(read):
    recording = read("".join(f"25/03/2024 22:{10 + (row + 200) // 600},{row % 7}\n" for row in range(2400)))
    assert (recording.rate_hz, recording.start.second) == (10, 20)
