import struct
from datetime import datetime, timezone

import numpy as np
import pytest
import trials
from samples import raw_bytes
from scipy.io import wavfile

import support
from bhtem.plugin.errors import BhtemError, about
from bhtem.plugin.formats.fingerprints import fingerprint
from bhtem.plugin.formats.samples.recordings import open_channels
from bhtem.plugin.formats.samples.z3d_blocks import MARKER
from bhtem.plugin.synthetic.zen import write_z3d

VALUES = np.random.default_rng(0).integers(-30_000, 30_000, 192)
SECONDS = np.random.default_rng(0).normal(0, 5, (12, 64))
START = 1_700_000_000


def read_all(path):
    with about(path.name):
        return [series.read(0, min(series.count, 10**6)) for series in open_channels(path)]


def z3d(tmp_path, chunks=(SECONDS,), start=START, metadata=None, **options):
    write_z3d(tmp_path / "a.Z3D", chunks, 64, start, metadata or {"CH.CMP": "Ex"}, **options)
    return tmp_path / "a.Z3D"


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_smartem_raw(tmp_path, bits):
    path = tmp_path / "job_20150424_184408.0000000_V_2_34.raw"
    path.write_bytes(raw_bytes(VALUES, bits))
    (series,) = open_channels(path)
    assert (series.sample_rate, series.base_frequency, series.channel, series.units) == (
        2400,
        25,
        "V",
        "mV",
    )
    assert series.read(5, 100) == pytest.approx(VALUES[5:100] / 1000 - 2, abs=1e-5)
    path.write_bytes(raw_bytes(VALUES[:-5], bits))
    with pytest.raises(BhtemError, match="cut short"):
        open_channels(path)


@pytest.mark.parametrize("kind", [np.int16, np.int32, np.float32, np.float64])
def test_wav_as_scipy_writes_it(tmp_path, kind):
    wavfile.write(tmp_path / "a.wav", 8000, VALUES.reshape(-1, 2).astype(kind))
    assert np.array_equal(read_all(tmp_path / "a.wav"), VALUES.reshape(-1, 2).T)


@pytest.mark.parametrize(
    ("array", "channels"),
    [
        (VALUES.astype(">f4"), [VALUES]),
        (VALUES.reshape(8, 24), [VALUES]),
        (np.asfortranarray(VALUES.reshape(8, 24)), [VALUES]),
        (VALUES.reshape(-1, 3), VALUES.reshape(-1, 3).T),
        (VALUES.reshape(2, -1), VALUES.reshape(2, -1)),
    ],
)
def test_npy_layouts(tmp_path, array, channels):
    np.save(tmp_path / "a.npy", array)
    assert np.array_equal(read_all(tmp_path / "a.npy"), channels)


def test_pickles_and_absurd_sizes_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]), allow_pickle=True)
    with pytest.raises(BhtemError, match="real numbers"):
        open_channels(tmp_path / "a.npy")
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**15,)}
        )
    with pytest.raises(BhtemError, match="more than the limit"):
        open_channels(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("header", "line", "rate"),
    [
        ("", lambda t, v: f"{v}", None),
        ("value\n", lambda t, v: f"{v}".replace(".", ","), None),
        ("Logger 3\n\ntime (ms),B (nT)\n", lambda t, v: f"{t},{v}", 4000),
        ("time_s;B\n", lambda t, v: f"{t / 1000};{v}".replace(".", ","), 4000),
        ("time,B\nms,nT\n", lambda t, v: f"{t},{v}", 4000),
        ("time\tB\n", lambda t, v: f"{t}\t{v}", None),
    ],
)
def test_samples_as_text(tmp_path, header, line, rate):
    (tmp_path / "a.csv").write_text(
        header + "\n".join(line(n / 4, v / 16) for n, v in enumerate(VALUES))
    )
    (series,) = open_channels(tmp_path / "a.csv")
    assert series.sample_rate == rate
    assert np.array_equal(series.read(0, series.count), VALUES / 16)


@pytest.mark.parametrize(
    "text", ["t,B\n0,#DIV/0!\n1,2.5\n2,3.5\n", "B\n1.5x\n2.5\n3.5\n", "t_s,B\n,1.5\n1,2.5\n2,3.5\n"]
)
def test_a_bad_first_sample_is_not_taken_for_a_heading(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(BhtemError, match=r"a\.csv: row 2"):
        open_channels(tmp_path / "a.csv")


def test_the_real_zen_file(real_data):
    (series,) = open_channels(real_data / trials.ZEN)
    assert (series.count, series.sample_rate, series.channel, series.dipole_m) == (
        916_480,
        1024,
        "Ex",
        90,
    )
    assert series.start_utc == datetime(2016, 7, 26, 23, 5, 20, tzinfo=timezone.utc).timestamp()
    assert (series.read(0, 3) * 2**31 / 2048).tolist() == [12476212, 13000574, 12978066]
    assert series.position[:2] == pytest.approx((-121.696488, 48.727206))


def test_a_z3d_gap_is_never_filled(tmp_path):
    holed = SECONDS.copy()
    holed[4:7] = np.nan
    (series,) = open_channels(z3d(tmp_path, [holed]))
    assert series.read(0, series.count) == pytest.approx(holed.ravel(), abs=1e-6, nan_ok=True)
    assert "3 s are missing in 1 gaps" in series.notes


def test_a_z3d_file_runs_through_the_end_of_a_week(tmp_path):
    saturday = int(datetime(2023, 11, 18, 23, 59, 36, tzinfo=timezone.utc).timestamp())
    (series,) = open_channels(z3d(tmp_path, start=saturday, fix=(-80, 48)))
    assert (series.start_utc, series.count, series.notes) == (saturday, SECONDS.size, ())


def test_a_z3d_file_that_is_cut_off_keeps_what_it_has(tmp_path):
    path = z3d(tmp_path)
    path.write_bytes(path.read_bytes()[:-102])
    (series,) = open_channels(path)
    assert series.read(0, series.count) == pytest.approx(SECONDS.ravel()[:-26], abs=1e-6)
    assert "cut off" in series.notes[0]


def test_a_z3d_file_with_frozen_stamps_is_timed_by_its_schedule(tmp_path):
    path = z3d(tmp_path, fix=(-80, 48))
    head, *blocks = path.read_bytes().split(MARKER)
    path.write_bytes(MARKER.join([head, *(struct.pack("<I", 0) + block[4:] for block in blocks)]))
    (series,) = open_channels(path)
    assert (series.start_utc, series.count, series.position) == (START, SECONDS.size, None)
    assert "no GPS lock" in series.notes[0]


def test_z3d_gain_dipole_and_coil(tmp_path):
    ends = {"CH.CMP": "Ey", "CH.OFFSET.XYZ1": "0:0:0", "CH.OFFSET.XYZ2": "0:-56:0"}
    (series,) = open_channels(z3d(tmp_path, metadata=ends, gain=8))
    assert series.read(0, 64) == pytest.approx(SECONDS[0], abs=1e-6)
    assert series.dipole_m == 56
    (series,) = open_channels(
        z3d(tmp_path, metadata={"CH.CMP": "Hx", "CAL.ANT": "9,1:96.7:241,8:99.6:15"})
    )
    assert series.coil.tolist() == [[1, 96.7], [8, 99.6]]


@pytest.mark.parametrize("name", ["a.raw", "a.npy", "a.wav", "a.csv", "a.Z3D"])
def test_damage_gives_only_our_errors(tmp_path, name):
    (tmp_path / "a.raw").write_bytes(raw_bytes(VALUES))
    np.save(tmp_path / "a.npy", VALUES / 3)
    wavfile.write(tmp_path / "a.wav", 8000, VALUES.astype(np.int16))
    (tmp_path / "a.csv").write_text(
        "time_ms,x\n" + "".join(f"{n},{v / 8}\n" for n, v in enumerate(VALUES))
    )
    z3d(tmp_path)
    support.assert_only_our_errors(tmp_path / name, read_all, count=600)


def test_any_flipped_bit_changes_the_fingerprint(tmp_path):
    rng = np.random.default_rng(0)
    data, seen = bytearray(rng.bytes(1_200_000)), set()
    for number, at in enumerate(rng.integers(len(data), size=30)):
        data[at] ^= 1 << number % 8
        (tmp_path / str(number)).write_bytes(data)
        seen.add(fingerprint(tmp_path / str(number)))
    assert len(seen) == 30
