"""Noise spectra on loggers' files, and on files far apart."""

import numpy as np
import pytest
from scipy.io import wavfile

from support import rows

SINE = np.sin(2 * np.pi * 60 * np.arange(5000) / 250)


def recorder(run, **given):
    result = run("noisespectra", **given, REPORT=None, SPECTRA=None)
    (row,) = rows(result["OUTPUT"])
    return row, result.warnings


def test_a_column_of_milliseconds_adds_no_noise(run, tmp_path):
    lines = [f"{4 * n},{value:.3f}" for n, value in enumerate(SINE)]
    (tmp_path / "a.csv").write_text("\n".join(["millis,value", *lines]))
    row, _ = recorder(run, FOLDER=tmp_path, SAMPLE_RATE=250)
    assert row["channels"] == "value"
    assert (row["noise_05_10_hz"], row["noise_10_100_hz"]) == pytest.approx((0, 0.7071), abs=1e-3)


def test_stamps_give_the_start_in_the_zone_of_the_index(run, tmp_path):
    lines = [f"2026-06-01T14:00:{n / 250:06.3f},{value:.3f}" for n, value in enumerate(SINE)]
    (tmp_path / "a.csv").write_text("\n".join(["timestamp,Ex (mV)", *lines]))
    row, warnings = recorder(run, FOLDER=tmp_path)
    assert (row["start_utc"], row["channels"], row["units"]) == ("2026-06-01 14:00:00", "Ex", "mV")
    assert "taken as UTC" in warnings
    (tmp_path / "recordings.csv").write_text("file,timezone\na.csv,-04:00\n")
    row, warnings = recorder(run, FOLDER=tmp_path)
    assert row["start_utc"] == "2026-06-01 18:00:00"
    assert "taken as UTC" not in warnings


def test_a_wav_file_that_was_never_closed(run, tmp_path):
    wavfile.write(tmp_path / "a.wav", 250, (1000 * SINE).astype(np.int16))
    whole = (tmp_path / "a.wav").read_bytes()
    (tmp_path / "a.wav").write_bytes(whole[:40] + bytes(4) + whole[44:])
    row, warnings = recorder(run, FOLDER=tmp_path)
    assert 3600 * row["hours"] == pytest.approx(20)
    assert "a.wav: its header states a wrong length" in warnings


def test_hours_count_the_data_and_not_the_gap(run, tmp_path):
    for name in "ab":
        np.save(tmp_path / name, SINE)
    (tmp_path / "recordings.csv").write_text(
        "file,recorder,sample_rate,start\na.npy,s,250,2026-06-01 UTC\nb.npy,s,250,2029-11-01 UTC\n"
    )
    row, _ = recorder(run, FOLDER=tmp_path)
    assert (3600 * row["hours"], row["channels"]) == (pytest.approx(40), "1")
