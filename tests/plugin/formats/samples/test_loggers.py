"""Text files as data loggers write them."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import support
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.samples.recordings import open_channels

VALUES = np.random.default_rng(0).integers(-9000, 9000, 1100) / 16
# The record runs through midnight.
FIRST = datetime(2026, 6, 1, 23, 59, 58, 500_000, timezone.utc)
START = FIRST.timestamp()


def at(n, form="%Y-%m-%dT%H:%M:%S.%f"):
    return (FIRST + timedelta(milliseconds=4 * n)).strftime(form)


def opened(tmp_path, header, line):
    rows = [line(n, value) for n, value in enumerate(VALUES)]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    return open_channels(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("header", "line", "rate", "start"),
    [
        ("millis,B", lambda n, v: f"{4 * n + 812},{v}", 250, None),
        ("B,micros", lambda n, v: f"{v},{4000 * n + 7 * (n % 3)}", 250, None),
        ("Elapsed Time [sec],B", lambda n, v: f"{n / 250},{v}", 250, None),
        ("timeMs,B", lambda n, v: f"{4 * n},{v}", 250, None),
        ("# t_\u00b5s,B", lambda n, v: f"{4000 * n},{v}", 250, None),
        ("time (s),B", lambda n, v: f"{n / 1250:.3f},{v}", 1250, None),
        ("n,ticks,B", lambda n, v: f"{n},{40 * n},{v}", None, None),
        ("", lambda n, v: f"{n / 250},{v}", None, None),
        ("", lambda n, v: f"{START + n / 250:.3f} {v}", 250, START),
        ("timestamp,B", lambda n, v: f"{1000 * START + 4 * n:.0f},{v}", 250, START),
        ("timestamp,B", lambda n, v: f"{at(n)},{v}", 250, START),
        ("", lambda n, v: f"{at(n)}Z,{v}", 250, START),
        ("when,B", lambda n, v: f"{at(n)}-04:00,{v}", 250, START + 4 * 3600),
        ("", lambda n, v: f"{at(n, '%Y-%m-%d %H:%M:%S.%f')} {v}", 250, START),
        (
            "Datum;Zeit;B",
            lambda n, v: at(n, "%d.%m.%Y;%H:%M:%S,%f;") + f"{v}".replace(".", ","),
            250,
            START,
        ),
        ("time,B", lambda n, v: f"{at(n, '%Y/%m/%d %H:%M:%S')},{v}", 250, START),
        ("time,B", lambda n, v: f"{at(n, '%H:%M:%S.%f')},{v}", 250, None),
        ("time,B", lambda n, v: f"{at(n, '%Y%m%dT%H%M%S.%fZ')},{v}", 250, START),
        ("time,B", lambda n, v: f"{at(n, '%Y-%m-%d_%H:%M:%S.%f')},{v}", 250, START),
        ("time,B", lambda n, v: f"{at(n, '%d-Jun-%Y %H:%M:%S.%f')},{v}", 250, START),
        ("micros,B", lambda n, v: f"{(4000 * n - 10**6) % 2**32},{v}", 250, None),
        ("", lambda n, v: f"{(4 * n - 999) % 2**16},{v}", None, None),
        ("millis,B", lambda n, v: f"{4 * n + 9 + int(v) % 5},{v}", 250, None),
        ("X,CH1", lambda n, v: f"{n / 250},{v}", None, None),
        ("date,time,ms,B", lambda n, v: f"{at(n, '%Y-%m-%d,%H:%M:%S,%f')[:-3]},{v}", 250, START),
        ("year,day,hour,minute,sec,B", lambda n, v: at(n, f"%Y,%j,%H,%M,%S.%f,{v}"), 250, None),
    ],
)
def test_time_is_never_a_channel(tmp_path, header, line, rate, start):
    (series,) = opened(tmp_path, header, line)
    assert np.array_equal(series.read(0, series.count), VALUES)
    assert series.sample_rate == pytest.approx(rate, rel=1e-3)
    assert series.start_utc == pytest.approx(start, abs=1e-3, rel=0)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("time (s),Ex (mV),Ey (mV)", "{},{},"),
        ("time (s),Ex (mV),Ey (mV)", "{},{}"),
        ("time (s)\tEx (mV)\tEy (mV)", "{}\t{}\t"),
        ("time (s),Ey (mV),Ex (mV)", "{},,{}"),
        ("time,Ex,Ey\ns,mV,", "{},{},"),
        ("Logger 3\ntime,Ex,Ey\n[s],[mV],[furlongs]", "{},{},NaN"),
        ("time (s),status,Ex (mV)", "{},GPS locked,{}"),
        ("time,Ex,status\ns,mV,", "{},{},OK"),
        ("time\uff08s\uff09,Ex\uff08mV\uff09", "{},{}"),
        ("time,record,Ex\nsec,RN,mV\n,,Smp", "{0},{0},{1}"),
    ],
)
def test_an_empty_channel_or_a_row_of_units_costs_no_headings(tmp_path, header, line):
    (series,) = opened(tmp_path, header, lambda n, v: line.format(n / 250, v))
    assert (series.channel, series.units, series.sample_rate) == ("Ex", "mV", 250)
    assert np.array_equal(series.read(0, series.count), VALUES)


def test_an_empty_last_channel_costs_no_headings_where_there_is_no_time(tmp_path):
    (series,) = opened(tmp_path, "Ex (mV),Ey (mV)", lambda n, v: f"{v},")
    assert (series.channel, series.units, series.count) == ("Ex", "mV", len(VALUES))


@pytest.mark.parametrize(("value", "named"), [(-9999, True), (-32768, False)])
def test_a_dummy_among_samples_is_named_and_full_scale_is_not(tmp_path, value, named):
    (series,) = opened(tmp_path, "t,B", lambda n, v: f"{n},{v if n % 300 else value}")
    assert (f"column B holds {value}" in "".join(series.notes)) == named


def test_a_late_remark_costs_no_samples(tmp_path):
    (series,) = opened(tmp_path, "t,B,Event", lambda n, v: f"{n},{v},{'blast' * (n == 900)}")
    assert np.array_equal(series.read(0, series.count), VALUES)
    assert series.notes == ("its column Event holds no samples, and was left out",)


def test_a_first_row_with_no_value_keeps_its_place(tmp_path):
    (series,) = opened(tmp_path, "time,B", lambda n, v: f"{at(n)},{v if n else ''}")
    assert (series.channel, series.count, series.start_utc) == ("B", len(VALUES), START)
    assert np.isnan(series.read(0, 2)).tolist() == [True, False]


def test_signals_are_never_taken_for_time(tmp_path):
    channels = opened(tmp_path, "T (nT),A,slow,NS", lambda n, v: f"{v},{n},{-(0.99**n)},{v}")
    assert [series.channel for series in channels] == ["T", "A", "slow", "NS"]


def test_a_channel_with_no_heading_keeps_the_number_of_its_column(tmp_path):
    assert [series.channel for series in opened(tmp_path, "", lambda n, v: f"{n},{v}")] == ["2"]


@pytest.mark.parametrize("time", [at, lambda n: n / 250])
def test_missing_rows_are_refused_by_row(tmp_path, time):
    with pytest.raises(BhtemError, match="evenly spaced near row 502"):
        opened(tmp_path, "x1,B", lambda n, v: f"{time(n + 900 * (n >= 500))},{v}")


@pytest.mark.parametrize(
    "time",
    [
        lambda n: 4 * (n % 700),
        lambda n: 5000 - 4 * n,
        lambda n: "" if n == 700 else 4 * n,
        lambda n: 4 * (n + n // 10),
        lambda n: 4 * (n + (n > 500)) + int(VALUES[n]) % 5,
    ],
    ids=["reset", "backwards", "blank", "every tenth lost", "one lost in jitter"],
)
def test_a_clock_at_fault_is_refused_and_is_no_channel(tmp_path, time):
    with pytest.raises(BhtemError, match=r"row \d+"):
        opened(tmp_path, "millis,B", lambda n, v: f"{time(n)},{v}")


def test_damage_to_stamps_gives_only_our_errors(tmp_path):
    rows = [f"{at(n)},{value}," for n, value in enumerate(VALUES[:30])]
    (tmp_path / "a.csv").write_text("\n".join(["time,Ex,Ey", "UTC,mV,mV", *rows]))
    support.assert_only_our_errors(tmp_path / "a.csv", open_channels, count=400)
