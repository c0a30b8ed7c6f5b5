"""Noise spectra, Align clocks, Scalogram and Plan a survey."""

import re

import numpy as np
import pytest
import trials
from qgis.core import QgsProcessingException
from scipy import signal

from bhtem.plugin.synthetic.tunnel import BLAST_S, SITES
from bhtem.plugin.synthetic.zen import write_z3d
from support import rows

START = 1_700_000_000


def spectrum(layer, field="psd", period="all"):
    return np.array(
        [(row["frequency_hz"], row[field]) for row in rows(layer) if row["period"] == period]
    ).T


def record(path, seconds=120, start=START, size=1.0, fix=None, **metadata):
    samples = size * np.random.default_rng(start).standard_normal(seconds * 256)
    write_z3d(path, [samples], 256, start, {"RX.STN": "R1", "CH.CMP": "Ex", **metadata}, fix=fix)
    return samples


def test_the_real_zen_file(run, real_data):
    result = run("noisespectra", FILES=[real_data / trials.ZEN], REPORT=None)
    lines = {
        round(row["frequency_hz"]): row for row in rows(result["LINES"]) if row["period"] == "all"
    }
    assert lines[60]["rms"] == pytest.approx(0.475, rel=0.01)
    assert (lines[60]["prominence_db"], lines[180]["prominence_db"]) == pytest.approx(
        (29.6, 5.2), abs=0.2
    )
    assert (lines[180]["name"], lines[180]["units"]) == ("60 Hz mains, harmonic 3", "mV")
    assert 50 not in lines
    hertz, psd = spectrum(result["SPECTRA"])
    assert psd[:3300] == pytest.approx(
        signal.welch(trials.zen_noise(real_data), 1024, nperseg=8192)[1][:3300], rel=1e-3
    )
    smooth = np.convolve(
        np.log(spectrum(result["SPECTRA"], "psd_median")[1]), np.hanning(17), "same"
    )
    for schumann in (7.6, 13.8, 20.3):
        near = np.abs(hertz - schumann) < 2
        assert hertz[near][smooth[near].argmax()] == pytest.approx(schumann, abs=0.6)
    assert "Underground that is stale" in result.warnings


def test_the_real_mains_recording(run, real_data):
    lines = rows(
        run("noisespectra", FILES=[real_data / "recorder/001_ref.wav"], REPORT=None)["LINES"]
    )
    assert {round(row["frequency_hz"]) for row in lines if row["kind"] == "mains"} == {50, 100, 150}


def test_a_real_coil_table_calibrates(run, real_data, tmp_path):
    samples = record(tmp_path / "h.Z3D", **{"CH.CMP": "Hx", "CH.ANTSN": 2254})
    (tmp_path / "2254.csv").write_bytes((real_data / "recorder/2254.csv").read_bytes())
    layer = run("noisespectra", FOLDER=tmp_path, REPORT=None)["SPECTRA"]
    at_one_hertz = dict(spectrum(layer).T)[1.0]
    assert np.sqrt(signal.welch(samples, 256, nperseg=2048)[1][8] / at_one_hertz) == pytest.approx(
        96.49, rel=1e-3
    )
    assert rows(layer)[0]["units"] == "nT^2/Hz"


def test_the_demo_tunnel(tunnel):
    ranked = sorted(rows(tunnel["OUTPUT"]), key=lambda row: row["noise_db"])
    assert [ranked[0]["recorder"], ranked[-1]["recorder"]] == ["Quiet drift", "Power station"]
    assert all(feature.hasGeometry() for feature in tunnel["OUTPUT"].getFeatures())
    for site, (*_, machines) in SITES.items():
        found = {
            round(row["frequency_hz"], 1)
            for row in rows(tunnel["LINES"])
            if (row["recorder"], row["kind"]) == (site, "machine")
        }
        assert found == set(machines)
    blasts = [(row["start_s"], row["start_s"] + row["length_s"]) for row in rows(tunnel["BURSTS"])]
    assert blasts == [pytest.approx(BLAST_S, abs=0.6)] * 20


def test_files_join_and_a_schedule_names_the_periods(run, tmp_path):
    """START is 22:13:20 UTC."""
    record(tmp_path / "a.Z3D")
    record(tmp_path / "b.Z3D", start=START + 160, size=10)
    (tmp_path / "bad.Z3D").write_bytes(b"no")
    (tmp_path / "schedule.csv").write_text(
        "period,start,end\nquiet,17:00,17:15:30\n<i>$x$,17:16,18:00\n"
    )
    given = {"FOLDER": tmp_path, "SCHEDULE": tmp_path / "schedule.csv"}
    with pytest.raises(QgsProcessingException, match="no time zone"):
        run("noisespectra", **given)
    result = run("noisespectra", **given, TIME_ZONE="America/Toronto", REPORT=tmp_path / "r.html")
    levels = [
        spectrum(result["SPECTRA"], period=name)[1].mean() * 128 for name in ("quiet", "<i>$x$")
    ]
    assert levels == pytest.approx([1, 100], rel=0.03)
    assert "bad.Z3D: this is not" in result.warnings
    assert "no position is known" in result.warnings
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<i>" not in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert (
        "Check the time zone" in run("noisespectra", **given, TIME_ZONE="UTC", REPORT=None).warnings
    )


def test_given_positions_go_before_a_gps_fix(run, tmp_path):
    record(tmp_path / "a.Z3D", fix=(-81, 48))
    (tmp_path / "recorders.csv").write_text("name,longitude,latitude\nr1,-80.5,47.5\n")
    result = run("noisespectra", FOLDER=tmp_path, REPORT=None)
    assert tuple(next(result["OUTPUT"].getFeatures()).geometry().asPoint()) == (-80.5, 47.5)
    assert result.warnings == ""


def test_clocks_are_aligned_and_the_offsets_apply(run, demo, tmp_path):
    record(tmp_path / "stranger.Z3D", 200)
    files = sorted((demo / "tunnel").glob("*_Ex.Z3D"))
    offsets = run(
        "alignclocks", FILES=[*files, tmp_path / "stranger.Z3D"], REFERENCE="quiet drift"
    )["OUTPUT"]
    found = {row["recorder"]: row["offset_s"] for row in rows(offsets)}
    assert found.pop("R1") is None
    assert found == pytest.approx({site: -values[2] for site, values in SITES.items()}, abs=0.2)
    bursts = rows(
        run("noisespectra", FILES=files, OFFSETS=offsets, REPORT=None, SPECTRA=None)["BURSTS"]
    )
    assert len({row["start_utc"] for row in bursts}) == 1


def test_a_scalogram_shows_the_blast(run, demo, tmp_path):
    run(
        "scalogram",
        FOLDER=demo / "tunnel",
        RECORDER="Quiet drift",
        CHANNEL="hx",
        START="2026-06-01 14:02 UTC",
        LENGTH_S=60,
        OUTPUT=tmp_path / "s.png",
        VALUES=tmp_path / "s.npz",
    )
    values = np.load(tmp_path / "s.npz")
    level = values["amplitude"][-32:].mean(axis=0)
    assert values["edges_s"][np.flatnonzero(level > level.max() / 3)[[0, -1]]] == pytest.approx(
        BLAST_S, abs=0.2
    )
    assert (tmp_path / "s.png").stat().st_size > 10_000


def test_the_plan_for_white_noise_is_the_closed_form(run, tmp_path):
    record(tmp_path / "a.Z3D", 600)
    spectra = run("noisespectra", FOLDER=tmp_path, REPORT=None)["SPECTRA"]
    plan = rows(
        run("plansurvey", INPUT=spectra, WINDOW_MS=100, LATEST_MS=200, TARGET=0.02)["OUTPUT"]
    )
    for row in plan:
        if row["transients"] > 100:
            assert row["noise"] == pytest.approx(
                1 / np.sqrt(25.6 * row["transients"] / 2), rel=0.06
            )
    assert [(row["base_frequency"], row["stack_s"]) for row in plan if row["recommended"]] == [
        (1.25, 60)
    ]
