"""Text as particular tools write it."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from analytics.readers import AmbiguityError, ReadError, limits
from analytics.readers.text import lines
from tests.analytics.readers.test_formats import zipped

ROWS = np.arange(300)
A = np.round(2000 + 400 * np.sin(ROWS / 9) + ROWS * 37 % 23).astype(int)
B = 3000 + ROWS * 53 % 900


@pytest.fixture(autouse=True, params=[1 << 18, 701], ids=["whole", "in pieces"])
def chunks(request, monkeypatch):
    monkeypatch.setattr(lines, "_CHUNK_CHARACTERS", request.param)


def rows(pattern, first=0, last=300):
    return "".join(
        pattern.format(n=n, t=n / 50, at=f"22:10:{n / 50:06.3f}", a=A[n], b=B[n], near=A[n] + n % 5) + "\r\n"
        for n in range(first, last)
    )


def is_a(recording):
    return recording.rate_hz == 50 and recording.samples[:, 0].tolist() == A.tolist()


@pytest.mark.parametrize(
    "stamp",
    [
        "{at} -> ",
        "{at} > ",
        "[Fri Mar 14 {at} 2025] ",
        "{at}\t",
        "[2025-03-14 {at}] ",
        "2025-03-14 {at} ",
        "{at} -> piezo:",
    ],
)
def test_a_comma_after_a_serial_monitors_stamp_is_asked_about(read, stamp):
    text = rows(stamp + "{a},{near}")
    with pytest.raises(AmbiguityError) as question:
        read(text, sensor="piezo")
    assert question.value.option == "decimal"
    assert is_a(recording := read(text, sensor="piezo", decimal="point"))
    assert recording.shape == (2,)
    assert read(text, sensor="piezo", decimal="comma").samples[0] == [2000.2]


BOOT = ["rst:0x1 (POWERON_RESET),boot:0x13", "load:0x40080400,len:3028", "entry 0x400805e4", "HX711 ready"]


@pytest.mark.parametrize("values", ["{a},{near}", "{a} {near}", "{a};{near}", "{a} mV"])
def test_a_boards_greeting_is_no_header(read, values):
    greeting = "".join(f"22:09:58.120 -> {line}\n" for line in BOOT)
    assert is_a(recording := read(greeting + rows("{at} -> " + values), sensor="piezo", decimal="point"))
    assert recording.channels[0] == "column 2"


def test_a_boot_loaders_addresses_name_no_columns(read):
    assert read("\n".join([*BOOT, rows("{t},{a}")]), sensor="piezo").channels == ("column 2",)


def test_axes_labelled_on_a_line_for_each_sensor(read):
    line = "Acceleration X: {a}, Y: {b}, Z: {near} m/s^2\nRotation X: 0.1, Y: 0.2, Z: {n} rad/s\nTemperature: 24 degC\n"
    assert is_a(recording := read(rows(line), sensor="accelerometer", rate_hz=50))
    assert recording.samples[:, 1].tolist() == B.tolist()


def test_commas_that_can_mean_one_thing_are_not_asked_about(read):
    assert is_a(read("22:10:00.000 -> film,temp,hum\n" + rows("{at} -> {a},21.5,{b}"), sensor="piezo"))
    assert is_a(read("22:10:00.000 -> film,temp\n" + rows("{at} -> {a},{b}"), sensor="piezo"))
    assert read(rows("{at} -> {a},{n:03}"), sensor="piezo").samples[7] == A[7] + 0.007
    assert read(rows("{at}\t{a},5"), sensor="piezo").samples[0] == 2000.5


@pytest.mark.parametrize(
    "line",
    [
        "piezo:{a}",
        "min:0,max:4095,piezo:{a}",
        "piezo:{a},temp:{b}",
        "temp:{b} piezo:{a}",
        "Piezo: {a}\tBattery level: {b}",
        "piezo = {a} mV, temp = 21.5 C",
        ">piezo:{a}\n>temp:{b}",
        "{at} -> temp:{b},piezo:{a}",
        "millis:{t:.3f}e3;piezo:{a}",
        '"piezo":{a},temp[C]:21.5°C,hum:40%',
        "time={t}s piezo={a}",
    ],
)
def test_labelled_values(read, line):
    recording = read("Starting...\r\n" + rows(line), sensor="piezo", rate_hz=50)
    assert is_a(recording)
    assert recording.channels[0].lower() == "piezo"


def test_a_labelled_line_that_is_damaged_keeps_its_place(read):
    text = "zo:12\n" + rows("piezo:{a}", 0, 100) + "piezo:2#7\n" + rows("piezo:{a}", 101)
    recording = read(text, sensor="piezo", rate_hz=50)
    assert recording.times[99:101].tolist() == [1.98, 2.02]
    assert "line 102" in recording.said


def joined(values, separator=","):
    return separator.join(map(str, values))


@pytest.mark.parametrize(
    "text",
    [
        joined(A),
        joined(A, ";") + ";\r\n",
        "   " + joined([f"{a:.7e}" for a in A], "   ") + "\n",
        f"{A.tolist()}\n",
        f"Night one\ntime,{joined(ROWS / 50)}\necg,{joined(B)}\npiezo,{joined(A)}\n",
        joined([f"{a},0" for a in A], "\t"),
        joined([f'"{a},0"' for a in A]),
        f",{joined(ROWS)}\n0,{joined(A)}\n",
        f"film = {A.tolist()};\n",
    ],
    ids=["commas", "semicolons", "MATLAB", "Python", "named rows", "decimal commas", "quoted", "pandas", "assigned"],
)
def test_a_row_vector(read, text, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 800)
    assert is_a(read(text, sensor="piezo", rate_hz=50))


@pytest.mark.parametrize(
    "text",
    [
        f"Resp,Timestamp,fs\n{A[0]},1741990200000,50\n" + rows("{a}", 1),
        f"Sample rate (Hz);Start;Resp\n50;2025-03-14T22:10:00Z;{A[0]}\n" + rows(";;{a}", 1),
        "value,fs,start_time\n" + rows("{a},50,1741990200"),
        "1741990200.000000\n50.000000\n" + rows("{a}"),
    ],
    ids=["short rows", "empty cells", "on every row", "Empatica"],
)
def test_a_start_and_a_rate_stated_once(read, text):
    assert is_a(recording := read(text, sensor="respiration"))
    assert recording.start == datetime(2025, 3, 14, 22, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    ("names", "start"), [("Date,Time,fs", "2025-03-14,22:10:00"), ("Startzeit,Abtastrate", "14.03.2025 22:10:00")]
)
def test_a_local_start_stated_once(read, names, start):
    assert is_a(recording := read(f"Resp,{names}\n{A[0]},{start},50\n" + rows("{a}", 1), sensor="respiration"))
    assert str(recording.start) == "2025-03-14 22:10:00"


@pytest.mark.parametrize("header", ["序号,时间,电压", "sorszám,idő,jel"])
def test_a_count_of_rows_is_known_in_any_language(read, header):
    assert is_a(read(f"{header}\n" + rows("{n},{t},{a}"), sensor="piezo"))


def test_a_count_of_rows_is_not_the_time(read):
    recording = read("Time(0.02sec),Time(sec),Signal\n" + rows("{n},{t},{a}"), sensor="piezo")
    assert is_a(recording)
    assert "'Time(sec)', not 'Time(0.02sec)'" in recording.said
    assert is_a(read("Time (0.02 s),Signal\n" + rows("{n},{a}"), sensor="piezo"))


def opensignals(body):
    device = {"sampling rate": 50, "date": "2025-3-14", "time": "22:10:1.5"}
    first = device | {"position": 0, "column": ["nSeq", "I1", "A1"], "label": ["A1"], "sensor": ["ECGBIT"]}
    second = device | {"position": 1, "column": ["nSeq", "DI", "A2"], "label": ["A2"], "sensor": ["RESPBIT"]}
    return f"# OpenSignals Text File Format\n# {json.dumps({'b': second, 'a': first})}\n# EndOfHeader\n{body}"


def test_opensignals_gives_its_rate_names_start_and_losses(read):
    kept = np.r_[0:100, 107:300]
    text = opensignals("".join(f"{n % 16}\t0\t{B[n]}\t{n}\t1\t{A[n]}\t\n" for n in kept))
    recording = read(text, sensor="respiration")
    assert (recording.channels, str(recording.start)) == (("A2 (RESPBIT)",), "2025-03-14 22:10:01.500000")
    assert (recording.times.tolist(), recording.samples[:, 0].tolist()) == ((kept / 50).tolist(), A[kept].tolist())
    assert read(text, channels=("a1",)).samples[0] == B[0]


def test_an_opensignals_channel_that_was_renamed_keeps_its_sensor(read):
    text = opensignals(rows("{n}\t0\t{b}\t{n}\t1\t{a}")).replace('"label": ["A', '"label": ["mine ')
    assert is_a(recording := read(text, sensor="respiration"))
    assert recording.channels == ("A2 (RESPBIT)",)


def test_opensignals_files_that_were_joined_are_not_spliced(read):
    with pytest.raises(ReadError, match="2 OpenSignals recordings"):
        read(2 * opensignals(rows("{n}\t0\t{b}\t{n}\t1\t{a}")), sensor="respiration")


def labchart(minute, interval="0.02 s", row="{t}\t{b}\t{a}", first=0):
    start = f"ExcelDateTime=\t{45730 + (1330 + minute) / 1440:.10e}\t03/14/25 22:{10 + minute}:00.000000\r\n"
    header = "TimeFormat=\tStartOfBlock\r\nDateFormat=\t\r\nChannelTitle=\tTrigger\tBelt\r\nRange=\t10.000 V\t5.0 V\r\n"
    return f"Interval=\t{interval}\r\n{start}{header}{rows(row, first)}"


@pytest.mark.parametrize("options", [{}, {"time_column": "none", "rate_hz": 50}, {"channels": ("column 3",)}])
@pytest.mark.parametrize("row", ["{t}\t{b}\t{a}", "{b}\t{a}", "{at}\t{b}\t{a}"])
def test_labchart_blocks_keep_their_gaps(read, row, options):
    options = {} if row == "{b}\t{a}" and "channels" in options else options
    text = labchart(0, row=row).replace(f"{A[9]}\r", f"{A[9]}\t#* Cough\r", 1) + labchart(45, "20 ms", row)
    recording = read(text, sensor="respiration", **options)
    assert (recording.channels, str(recording.start)) == (("Belt",), "2025-03-14 22:10:00")
    np.testing.assert_allclose(recording.times, np.r_[ROWS / 50, 2700 + ROWS / 50])
    assert recording.samples[:, 0].tolist() == 2 * A.tolist()


def test_a_labchart_selection_with_decimal_commas_starts_within_its_block(read):
    recording = read(labchart(0, first=100).replace(".", ","), sensor="respiration")
    assert (recording.rate_hz, recording.start.second, recording.samples[0]) == (50, 2, A[100])


@pytest.mark.parametrize(
    "second",
    [labchart(9, "0.01 s"), labchart(9).replace("ExcelDateTime", "Other"), labchart(0, first=200)],
    ids=["other rate", "no start", "overlapping"],
)
def test_labchart_blocks_that_cannot_be_joined_are_asked_about(read, second):
    with pytest.raises(AmbiguityError) as question:
        read(labchart(0) + second, sensor="respiration")
    assert is_a(read(labchart(0) + second, sensor="respiration", part=question.value.choices[0]))


@pytest.mark.parametrize(
    "header",
    [
        "ax,ay,az,r,p,y",
        "AccX(g),AccY(g),AccZ(g),AngleX,AngleY,AngleZ",
        "x_acc,y_acc,z_acc,x,y,z",
        "x,y,z,gx,gy,gz",
        "x,y,z,accuracy,b,c",
        "AcX,AcY,AcZ,GyX,GyY,GyZ",
        "Acc_X,Acc_Y,Acc_Z,FreeAcc_X,FreeAcc_Y,FreeAcc_Z",
        "加速度X(g),加速度Y(g),加速度Z(g),角速度X,角速度Y,角速度Z",
        "CH1 (XYZ),CH2 (XYZ),CH3 (XYZ),CH4 (ECG),CH5,CH6",
        "gFx,gFy,gFz,wx,wy,wz",
        "Acceleration x (m/s^2),Acceleration y (m/s^2),Acceleration z (m/s^2),Absolute acceleration (m/s^2),b,c",
    ],
)
def test_an_accelerometers_three_axes(read, header):
    recording = read(f"time,{header}\n" + rows("{t},{a},{b},{a},{b},{b},{b}"), sensor="accelerometer")
    assert recording.channels == tuple(header.split(",")[:3])


def test_yaw_is_no_axis_though_both_are_called_y(read):
    recording = read("time,x,y,z,r,p,y\n" + rows("{t},{a},{b},{a},{b},{b},{near}"), sensor="accelerometer")
    assert recording.samples.tolist() == np.c_[A, B, A].tolist()


def test_a_phyphox_recording_that_was_paused_is_warned_of(read):
    log = '"event","experiment time"\n"START",0\n"PAUSE",4\n"START",4\n"PAUSE",6\n'
    files = {"Raw Data.csv": "Time (s),Z\n" + rows("{t},{a}"), "meta/time.csv": log}
    assert "Warning: the recording was made in 2 parts" in read(zipped(files), sensor="accelerometer").said


def test_one_dead_cell_of_several_is_noted_and_not_warned_of(read):
    said = read("time,lc1,lc2\n" + rows("{t},{a},0"), sensor="load-cells").said
    assert said == "Of the signals read, 'lc2' never changes from 0."


def test_a_phyphox_zip_needs_no_answer(read):
    table = "Time (s),X (m/s^2),Y (m/s^2),Z (m/s^2)\n" + rows("{t},{a},{b},{b}")
    about = {"meta/device.csv": "property,value\n", "meta/time.csv": "event,time\n"}
    for files in (
        {"Raw Data.csv": table},
        {"Gyroscope.csv": "1\n", "Linear Acceleration.csv": "1\n", "Accelerometer.csv": table},
    ):
        assert is_a(read(zipped(about | files), sensor="accelerometer"))


@pytest.mark.parametrize(
    ("name", "value", "warning"),
    [
        ("ECG", "{a}", "'ECG' is an ECG and no bed signal"),
        ("Lead II", "{a}", "is an ECG"),
        ("ECGmV", "{a}", "is an ECG"),
        ("Ballistocardiogram", "{a}", None),
        ("ppg_green", "{a}", "an oximeter's signal"),
        ("Heart Rate (bpm)", "{a}", "is a rate"),
        ("force", "512", "'force' never changes from 512"),
        ("force", "{a}", None),
    ],
)
def test_what_is_no_bed_signal_is_warned_of(read, name, value, warning):
    said = read(f"time,{name}\n" + rows("{t}," + value), sensor="force").said
    assert (said.startswith("Warning: ") and warning in said) if warning else not said


@pytest.mark.parametrize(
    ("channels", "names"),
    [(("1",), ("left",)), (("2",), ("left",)), (("3",), ("right",)), (("1", "2"), ("left", "right"))],
)
def test_a_channels_number_never_means_the_times(read, channels, names):
    recording = read("time,left,right\n" + rows("{t},{a},{b}"), channels=channels)
    assert (recording.channels, recording.rate_hz) == (names, 50)
    assert repr(names[0]) in recording.said
