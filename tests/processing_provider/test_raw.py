"""Import readings, Denoise, Correct, Stack and Export transients, as a chain."""

import json
import shutil

import numpy as np
import pytest
import trials
from qgis.core import QgsProcessingException, QgsVectorLayer
from samples import TEM, raw_bytes, write_xlsx
from scipy.io import wavfile

from bhtem.plugin.readings import replay
from bhtem.plugin.transients import Timing
from support import rows, stacks_of


@pytest.fixture
def survey(tmp_path):
    return trials.small_survey(tmp_path / "sondage é")


@pytest.fixture
def readings(run, survey):
    return run("importreadings", FOLDER=survey)["OUTPUT"]


def chain(run, layer, *names):
    for name in names:
        layer = run(name, INPUT=layer)["OUTPUT"]
    return layer


def values(layer):
    return np.array([stack.off_time.values for stack in stacks_of(layer)])


def test_the_chain_recovers_the_waveform_and_changes_no_file(run, survey, readings):
    before = {path: path.read_bytes() for path in survey.iterdir()}
    corrected = chain(run, readings, "denoise", "correct")
    assert [json.loads(row["replaced"]) for row in rows(corrected)] == [[[22, "shape"]]] * 3
    for stack in stacks_of(chain(run, corrected, "stack", "timeconstants")):
        assert (
            np.abs(
                trials.misses(stack, trials.SMALL_RESPONSE, trials.SMALL) / stack.off_time.errors
            ).max()
            < 4
        )
        assert (stack.fit.tau_ms, stack.primary) == pytest.approx((4, 200), rel=0.03)
        assert (stack.hole, stack.loop, stack.units, stack.current) == ("DH-01", "Loop 1", "pT", 10)
    assert {path: path.read_bytes() for path in survey.iterdir()} == before


def test_a_known_waveform_comes_back_from_real_noise(run, real_data, tmp_path):
    timing, noise = Timing(1024, 1.0), trials.zen_noise(real_data)
    response, _ = trials.shapes(timing, size=5.0)["conductor"]
    clean = response.record(timing, 128)
    for number in range(25):
        np.save(tmp_path / f"{number}.npy", clean + noise[number * len(clean) :][: len(clean)])
    layer = run("importreadings", FOLDER=tmp_path, SAMPLE_RATE=1024, BASE_FREQUENCY=1)["OUTPUT"]
    stacks = stacks_of(chain(run, layer, "denoise", "correct", "stack"))
    scores = [trials.misses(stack, response, timing) / stack.off_time.errors for stack in stacks]
    assert 0.9 < np.mean(np.abs(scores) < 1.96) < 0.99


def test_every_format_gives_the_same_stack(run, tmp_path):
    timing = Timing(2400, 25)
    counts = np.rint(100 * trials.shapes(timing)["conductor"][0].record(timing, 16))
    millivolts = counts / 1000 - 2
    (tmp_path / "a.raw").write_bytes(raw_bytes(counts))
    np.save(tmp_path / "b.npy", millivolts.reshape(16, -1))
    np.savetxt(tmp_path / "c.csv", millivolts)
    wavfile.write(tmp_path / "d.wav", 2400, millivolts)
    index = "file,station,Sample_Rate,base_frequency\n" + "".join(
        f"{name},5,2400,25\n" for name in ("a.raw", "B.NPY", "c.csv", "d.wav")
    )
    layer = run(
        "importreadings", FOLDER=tmp_path, INDEX=write_xlsx(tmp_path / "index.xlsx", index)
    )["OUTPUT"]
    found = values(chain(run, layer, "stack"))
    assert len(found) == 4
    assert np.ptp(found, axis=0).max() < 1e-5 < found[0, 0]


def test_a_raw_file_gets_its_depth_from_the_receivers_export(run, tmp_path):
    (tmp_path / "job_20150424_184408.0000000_A_3_34.raw").write_bytes(raw_bytes(np.arange(192)))
    export = (
        TEM.replace("COMPONENT", "RDNG COMPONENT")
        .replace("50.0 A", "50.0 33 A")
        .replace("100.0 A", "100.0 34 A")
    )
    (tmp_path / "job.tem").write_text(export)
    (row,) = rows(run("importreadings", FOLDER=tmp_path)["OUTPUT"])
    assert (row["hole"], row["station"], row["component"], row["ramp_ms"]) == ("H_1", 100, "A", 1)


def test_a_z3d_file_is_a_reading_too(run, real_data):
    (row,) = rows(run("importreadings", FILES=[real_data / trials.ZEN], BASE_FREQUENCY=1)["OUTPUT"])
    assert (row["sample_rate"], row["units"], row["transients"]) == (1024, "mV", 3580)


def test_a_record_may_start_anywhere_and_fit_no_whole_samples(run, tmp_path):
    timing = Timing(25000, 7.3, 1.0, start=2211.4)
    samples = trials.SMALL_RESPONSE.record(timing, 64)
    np.save(
        tmp_path / "a.npy", samples + 0.1 * np.random.default_rng(0).standard_normal(len(samples))
    )
    result = run(
        "importreadings", FOLDER=tmp_path, SAMPLE_RATE=25000, BASE_FREQUENCY=7.3, RAMP_MS=1
    )
    assert "the start was found" in result.warnings
    (stack,) = stacks_of(chain(run, result["OUTPUT"], "denoise", "correct", "stack"))
    assert np.abs(trials.misses(stack, trials.SMALL_RESPONSE, timing)).max() < 0.1


def test_bad_files_are_named_and_the_rest_are_processed(run, survey):
    (survey / "r0.npy").write_bytes((survey / "r0.npy").read_bytes()[:5000])
    (survey / "r1.npy").write_bytes(b"")
    (survey / "photo.raw").write_bytes(b"\xff\xd8\xff\xe0" * 100)
    result = run("processsurvey", FOLDER=survey)
    for message in (
        "r0.npy: the file is cut short",
        "r1.npy: the file is empty",
        "photo.raw: this is not",
    ):
        assert message in result.warnings
    assert [row["source"] for row in rows(result["OUTPUT"])] == ["r2.npy"]


def test_readings_find_their_files_after_a_move(run, survey, readings, tmp_path):
    expected = values(chain(run, readings, "denoise", "stack"))
    run("denoise", INPUT=readings, OUTPUT=survey / "denoised.gpkg")
    moved = shutil.copytree(survey, tmp_path / "else" / "where")
    shutil.rmtree(survey)
    assert values(chain(run, moved / "denoised.gpkg", "stack")) == pytest.approx(expected)


def test_a_changed_or_missing_file_is_named(run, survey, readings):
    denoised = chain(run, readings, "denoise")
    np.save(survey / "r0.npy", -np.load(survey / "r0.npy"))
    (survey / "r1.npy").unlink()
    result = run("stack", INPUT=denoised)
    assert "r0.npy has changed" in result.warnings
    assert "r1.npy is missing" in result.warnings
    assert result["OUTPUT"].featureCount() == 1


@pytest.mark.parametrize("method", range(6))
@pytest.mark.parametrize("suffix", ["gpkg", "csv"])
def test_stored_steps_replay_to_the_same_stack(run, readings, tmp_path, method, suffix):
    denoised = run("denoise", INPUT=readings, METHOD=method)["OUTPUT"]
    expected = values(chain(run, denoised, "correct", "stack"))
    saved = run("correct", INPUT=denoised, OUTPUT=tmp_path / f"saved.{suffix}")["OUTPUT"]
    replay.cache.clear()
    assert values(chain(run, saved, "stack")) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "base", "change"),
    [
        *(("denoise", {}, change) for change in ({"WAVELET": "db2"}, {"LEVEL": 2}, {"COUNT": 12})),
        ("denoise", {"METHOD": 1}, {"PROMINENCE": 50}),
        ("denoise", {"METHOD": 2}, {"RANK": 4}),
        ("denoise", {"METHOD": 3}, {"RULE": 2}),
        ("denoise", {"METHOD": 3}, {"SOFT": True}),
        ("denoise", {"METHOD": 5}, {"KALMAN_RATIO": 2}),
        ("correct", {}, {"THRESHOLD": 500}),
        ("correct", {"METHOD": 1}, {"SHARE": 0.3}),
        ("correct", {"METHOD": 1}, {"LEAST_CORRELATION": -1}),
        ("correct", {"METHOD": 1}, {"BREAKS": "21, 44"}),
    ],
    ids=str,
)
def test_each_parameter_reaches_the_stack(run, readings, name, base, change):
    one, other = (
        values(chain(run, run(name, INPUT=readings, **given)["OUTPUT"], "stack"))
        for given in (base, {**base, **change})
    )
    assert np.abs(one - other).max() > 1e-5


def test_window_schemes(run, readings, tmp_path):
    def windows(**parameters):
        return json.loads(rows(run("stack", INPUT=readings, **parameters)["OUTPUT"])[0]["windows"])

    (tmp_path / "gates.csv").write_text("Start (us);End (us)\n500;1500\n1000;4000\n")
    assert (windows()[0], windows(SCHEME=1)[0]) == ([0.087, 0.112], [0.048, 0.064])
    assert len(windows(SCHEME=2, WINDOW_COUNT=11)) == 11
    assert windows(WINDOWS=tmp_path / "gates.csv") == [[0.5, 1.5], [1, 4]]


def test_halverson_and_the_mean_equal_plain_numpy(run, survey, readings, tmp_path):
    (tmp_path / "gates.csv").write_text("start_ms,end_ms\n1,2\n")
    window = np.load(survey / "r0.npy").reshape(32, -1)[:, 480 + 48 : 480 + 73]
    means = (window[:, 1:] + window[:, :-1]).mean(axis=1) / 2 * (-1) ** np.arange(32)
    for method, weights in ((1, [1, 3, *[4] * 28, 3, 1]), (2, None)):
        layer = run("stack", INPUT=readings, METHOD=method, WINDOWS=tmp_path / "gates.csv")[
            "OUTPUT"
        ]
        assert rows(layer)[0]["ch01"] == pytest.approx(np.average(means, weights=weights))


@pytest.mark.parametrize("kind", [0, 1])
def test_exported_transients_import_again(run, readings, tmp_path, kind):
    corrected = chain(run, readings, "denoise", "correct")
    run("exporttransients", INPUT=corrected, FORMAT=kind, FOLDER=tmp_path / "out")
    again = run("importreadings", FOLDER=tmp_path / "out")["OUTPUT"]
    one, other = (
        values(run("stack", INPUT=layer, METHOD=1)["OUTPUT"]) for layer in (corrected, again)
    )
    assert other == pytest.approx(one, abs=1e-9)


def test_an_export_never_replaces_the_raw_files(run, survey, readings):
    before = {path: path.read_bytes() for path in survey.iterdir()}
    with pytest.raises(QgsProcessingException, match="Choose"):
        run("exporttransients", INPUT=readings, FOLDER=survey)
    assert {path: path.read_bytes() for path in survey.iterdir()} == before


def test_the_log_names_a_reading_worth_a_second_look(run, tmp_path):
    folder = trials.small_survey(tmp_path, 6)
    np.save(folder / "r4.npy", np.random.default_rng(0).normal(np.load(folder / "r4.npy"), 8))
    assert (
        "r4.npy (DH-01 at 90 m, A): worth a second look"
        in run("processsurvey", FOLDER=folder).warnings
    )


def test_the_wrong_kind_of_layer_is_refused(run):
    with pytest.raises(QgsProcessingException, match="Use the output of Import readings"):
        run("stack", INPUT=QgsVectorLayer("None?field=a:string", "mine", "memory"))
