"""Train autoencoder, Compare denoisers, Denoise profile and Denoise grid."""

import numpy as np
import pytest
import trials
from osgeo import gdal
from qgis.core import QgsProcessingException

from bhtem.plugin.formats.autoencoder import load_model
from bhtem.plugin.synthetic.responses import Response
from support import layer_of, rows, stacks_of

TIMES = np.linspace(0, 19, 400)
TRUTH = trials.SMALL_RESPONSE.field(21 + np.minimum(TIMES, 18.99), trials.SMALL)


@pytest.fixture
def readings(run, tmp_path):
    np.savetxt(
        tmp_path / "true.csv",
        np.column_stack([TIMES, TRUTH]),
        delimiter=",",
        header="time_ms,value",
        comments="",
    )
    return run(
        "correct",
        INPUT=run("importreadings", FOLDER=trials.small_survey(tmp_path / "raw"))["OUTPUT"],
    )["OUTPUT"]


@pytest.mark.parametrize("given", [False, True], ids=["fitted", "theory"])
def test_a_trained_model_denoises_its_own_kind_and_warns_of_another(run, readings, tmp_path, given):
    model, theory = tmp_path / "model.npz", tmp_path / "true.csv"
    trained = run(
        "trainautoencoder",
        INPUT=readings,
        THEORY=theory if given else None,
        EPOCHS=60,
        OUTPUT=model,
        CURVES=tmp_path / "loss.png",
    )
    assert "held-out loss went from" in trained.log
    assert (tmp_path / "loss.png").read_bytes().startswith(b"\x89PNG")
    assert load_model(model).provenance["files"] == ["r0.npy", "r1.npy", "r2.npy"]
    denoised = run("denoise", INPUT=readings, METHOD=6, MODEL=model)
    assert "unlike" not in denoised.warnings
    assert rows(denoised["OUTPUT"])[0]["removed_rms"] > 0.8
    for stack in stacks_of(run("stack", INPUT=denoised["OUTPUT"])["OUTPUT"]):
        assert np.abs(trials.misses(stack, trials.SMALL_RESPONSE, trials.SMALL)).max() < 0.4
    for timing in (trials.SMALL, trials.Timing(12000, 12.5, 1.0)):
        slow = Response(200, ((20, 40.0), (-60, 1.0))).record(timing, 16)
        np.save(tmp_path / "slow.npy", np.random.default_rng(0).normal(slow))
        other = run(
            "importreadings",
            FILES=[tmp_path / "slow.npy"],
            SAMPLE_RATE=timing.sample_rate,
            BASE_FREQUENCY=12.5,
            RAMP_MS=1,
        )
        assert (
            "may have invented"
            in run("denoise", INPUT=other["OUTPUT"], METHOD=6, MODEL=model).warnings
        )


def test_the_autoencoder_asks_for_its_model(run, readings):
    with pytest.raises(QgsProcessingException, match="Train autoencoder"):
        run("denoise", INPUT=readings, METHOD=6)


def test_scores_against_a_truth(run, tmp_path, readings):
    np.save(
        tmp_path / "one.npy",
        np.random.default_rng(0).normal(trials.SMALL_RESPONSE.record(trials.SMALL, 64)),
    )
    layer = run(
        "importreadings",
        FILES=[tmp_path / "one.npy"],
        SAMPLE_RATE=24000,
        BASE_FREQUENCY=12.5,
        RAMP_MS=1,
    )["OUTPUT"]
    result = run(
        "comparedenoisers", INPUT=layer, TRUTH=tmp_path / "true.csv", FIGURE=tmp_path / "f.svg"
    )
    raw, *others = rows(result["OUTPUT"])
    assert (raw["mse"], raw["mae"]) == pytest.approx((1, np.sqrt(2 / np.pi)), rel=0.03)
    assert raw["snr_db"] == pytest.approx(10 * np.log10(np.mean(TRUTH**2)), abs=0.2)
    assert len(others) == 6
    assert all(row["snr_db"] > raw["snr_db"] + 4 for row in others)
    assert "<svg" in (tmp_path / "f.svg").read_text()


def test_smoothing_the_signal_away_does_not_score_well(run, readings):
    result = run(
        "comparedenoisers",
        INPUT=readings,
        MOST=1,
        METHODS=[0, 5],
        KALMAN_RATIO=1e-4,
        WAVELETS="haar",
        LEVELS="3",
        COUNTS="12",
        FIGURE=None,
    )
    scores = {row["method"]: row for row in rows(result["OUTPUT"])}
    assert len(scores) == 6
    assert scores["Kalman filter"]["biased"]
    assert scores["Kalman filter"]["largest_shift"] > 10
    usual = scores["Leading wavelet coefficients (sym5, 8 kept)"]
    assert usual["agreement_db"] > scores["None"]["agreement_db"]
    assert not usual["biased"]


def test_profiles_are_ordered_grouped_and_keep_their_gaps(run, tmp_path):
    truth, rng = trials.two_prisms(256), np.random.default_rng(0)
    lines = [
        f"{line},{n / 4},{'' if n == 9 else rng.normal(sign * truth[n], 2)}"
        for line, sign in (("L1", 1), ("L2", -1))
        for n in range(256)
    ]
    (tmp_path / "mag.csv").write_text("line,x,nt\n" + "\n".join(rng.permutation(lines)))
    result = run(
        "denoiseprofile",
        INPUT=tmp_path / "mag.csv",
        FIELDS=["nt"],
        ORDER_FIELD="x",
        GROUP_FIELDS=["line"],
    )
    found = sorted(
        (row["line"], float(row["x"]), row["nt_denoised"]) for row in rows(result["OUTPUT"])
    )
    misses = np.array([value for _, _, value in found], dtype=float).reshape(2, -1) - [
        truth,
        -truth,
    ]
    assert np.flatnonzero(np.isnan(misses)).tolist() == [9, 265]
    assert np.nanstd(misses) < 2 * 10 ** (-5 / 20)
    assert result.warnings == ""


def test_a_stacks_windows_are_denoised_down_the_hole(run, processed):
    result = run("denoiseprofile", INPUT=processed["OUTPUT"], FIELDS=["ch20", "ch30"])
    assert result.warnings.count("component") == 3
    assert "spacing is uneven" in result.warnings
    assert all(row["ch30_denoised"] is not None for row in rows(result["OUTPUT"]))
    assert result["OUTPUT"].wkbType() == layer_of(trials.linked_hole(2)).wkbType()


def cells(path):
    dataset = gdal.Open(str(path))
    data = dataset.GetRasterBand(1).ReadRaster(buf_type=gdal.GDT_Float64)
    return np.frombuffer(data).reshape(dataset.RasterYSize, -1)


@pytest.mark.parametrize("direction", range(3))
def test_a_grid_keeps_its_place_and_its_no_data(run, tmp_path, direction):
    truth = np.outer(trials.two_prisms(130), trials.two_prisms(150)) / 30
    noisy = np.random.default_rng(0).normal(truth, 2)
    noisy[10:20, 30:60] = -9999
    made = gdal.GetDriverByName("GTiff").Create(
        str(tmp_path / "in é.tif"), 150, 130, 1, gdal.GDT_Float32
    )
    made.SetGeoTransform((5e5, 0.5, 0, 5e6, 0, -2))
    made.SetProjection("EPSG:32617")
    made.GetRasterBand(1).SetNoDataValue(-9999)
    made.GetRasterBand(1).WriteRaster(0, 0, 150, 130, noisy.astype(np.float32).tobytes())
    del made
    path = run("denoisegrid", INPUT=tmp_path / "in é.tif", DIRECTION=direction)["OUTPUT"]
    result, known = gdal.Open(path), noisy != -9999
    assert result.GetGeoTransform() == (5e5, 0.5, 0, 5e6, 0, -2)
    assert "UTM zone 17N" in result.GetProjection()
    assert result.GetRasterBand(1).GetNoDataValue() == -9999
    assert np.array_equal(cells(path) != -9999, known)
    assert np.std((cells(path) - truth)[known]) < 1.2


@pytest.mark.parametrize("direction", range(3))
def test_what_leaves_a_real_gradiometer_grid_is_noise(run, real_data, direction):
    path = real_data / "magnetics/gradiometer.tif"
    before, after = (
        cells(path),
        cells(run("denoisegrid", INPUT=path, DIRECTION=direction)["OUTPUT"]),
    )
    dataset = gdal.Open(str(path))
    known = np.isfinite(before) & (before != dataset.GetRasterBand(1).GetNoDataValue())
    removed = np.where(known, before - after, 0)
    assert 0.02 < removed.std() / before[known].std() < 0.1
    # A wall or a ditch would run on for metres, along the lines or across them.
    assert abs(np.mean(removed[3:] * removed[:-3])) < 0.1 * removed.var()
    assert abs(np.mean(removed[:, 8:] * removed[:, :-8])) < 0.1 * removed.var()
