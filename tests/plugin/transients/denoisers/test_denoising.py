import numpy as np
import pytest
import pywt
import trials

from bhtem.plugin.synthetic import disturbances
from bhtem.plugin.transients import BhtemError, Denoising, Timing, assemble, cut_record, denoise
from bhtem.plugin.transients.denoisers import leading
from bhtem.plugin.transients.denoisers.kalman import kalman_filter
from bhtem.plugin.transients.denoisers.pca import principal_part
from bhtem.plugin.transients.denoisers.threshold import threshold_wavelets, unit_threshold
from bhtem.plugin.transients.mains.removal import remove_mains
from bhtem.plugin.transients.matrices import coarse, product


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("length", "wavelet", "level", "count"),
    [
        (24000, "sym5", 10, 8),
        (2377, "db2", 7, 5),
        (233, "haar", 3, 8),
        (513, "coif1", 9, 20),
        (40, "sym5", 1, 8),
    ],
)
def test_the_fast_path_equals_pywavelets(kind, length, wavelet, level, count):
    rows = np.random.default_rng(length).standard_normal((3, length)).astype(kind)
    parts = pywt.wavedec(rows.astype(float), wavelet, "symmetric", level)
    for detail in parts[1:]:
        detail[:, count:] = 0
    expected = pywt.waverec(parts, wavelet, "symmetric")[:, :length]
    settings = {"wavelet": wavelet, "level": level, "count": count}
    basis = leading.leading_basis(length, **settings)
    tolerance = 2e-6 if kind is np.float32 else 1e-10
    assert np.abs(basis.project(rows) @ basis.synthesis - expected).max() < tolerance
    assert np.abs(leading.keep_leading(rows, **settings) - expected).max() < 1e-10


def test_products_in_batches_equal_numpys():
    rng = np.random.default_rng(0)
    left, right = rng.random((1003, 300)), rng.random((300, 17))
    assert np.allclose(product(left, right), left @ right)
    assert np.allclose(coarse(left, 7), left[:, :294].reshape(1003, 42, 7).mean(axis=2))


@pytest.mark.parametrize(
    ("method", "least_db"), [("leading", 35.7), ("curve fit", 35.7), ("decay fit", 44)]
)
@pytest.mark.parametrize("shape", ["conductor", "sign change"])
def test_a_single_decay_at_15_db(method, least_db, shape):
    truth = trials.paper_decays()[shape]
    noisy = truth + trials.paper_noise(np.random.default_rng(0), truth, 15)
    assert (
        trials.snr_db(assemble(denoise(cut_record(noisy, Timing(24000)), Denoising(method))), truth)
        > least_db
    )


@pytest.mark.parametrize("ramp_ms", [0.0, 2.0])
@pytest.mark.parametrize("base", [2.5, 7.3])
def test_a_noise_free_decay_passes_unchanged(base, ramp_ms):
    assert trials.largest_shift(Timing(24000, base, ramp_ms)) < 0.005


def test_a_method_that_moves_the_signal_says_so():
    timing = Timing(24000, 2.5, 2.0)
    samples = trials.shapes(timing)["host"][0].record(timing, 32)
    record = cut_record(samples + np.random.default_rng(0).standard_normal(len(samples)), timing)
    assert denoise(record).notes == ()
    assert "shifts the signal" in denoise(record, Denoising("kalman")).notes[0]


@pytest.mark.parametrize("method", ["curve fit", "decay fit", "threshold", "pca", "kalman"])
def test_no_method_hides_the_error(method):
    timing = Timing(24000, 12.5, 1.0)
    response = trials.shapes(timing, size=3)["conductor"][0]
    samples = response.record(timing, 64) + np.random.default_rng(0).standard_normal(64 * 480)
    record = denoise(cut_record(samples, timing), Denoising(method))
    stack = trials.stack_record(record)
    scores = trials.misses(stack, response, timing) / stack.off_time.errors
    assert np.abs(scores).max() < 4
    assert record.removed_rms > 0.4


@pytest.mark.parametrize("soft", [False, True])
def test_the_universal_threshold_equals_pywavelets(soft):
    row = 30 * np.exp(-np.arange(512) / 20) + np.random.default_rng(0).standard_normal(512)
    parts = pywt.wavedec(row, "db2", "symmetric", 4)
    limit = 1.4826 * np.median(np.abs(parts[-1])) * np.sqrt(2 * np.log(512))
    kept = [parts[0], *(pywt.threshold(p, limit, "soft" if soft else "hard") for p in parts[1:])]
    ours = threshold_wavelets(row[None], wavelet="db2", level=4, soft=soft)
    assert ours[0] == pytest.approx(pywt.waverec(kept, "db2", "symmetric"))


def test_sure_minimises_steins_risk():
    detail = np.random.default_rng(0).standard_normal(200) + 4 * (np.arange(200) < 60)

    def risk(limit):
        return np.sum(np.minimum(detail**2, limit**2) - 2 * (np.abs(detail) <= limit))

    assert unit_threshold(detail[None], 400, "sure")[0, 0] == pytest.approx(
        min(np.abs(detail), key=risk)
    )


def test_minimax_is_near_the_published_table():
    """Donoho and Johnstone (1994) give 2.23 for 1,024 samples."""
    assert unit_threshold(np.zeros((1, 4)), 1024, "minimax")[0, 0] == pytest.approx(2.23, abs=0.02)


def test_the_kalman_filter_equals_the_textbook_recursion():
    row = np.random.default_rng(0).standard_normal(300)
    level, variance, expected = row[0], 1e-3, [row[0]]
    for value in row[1:]:
        gain = (variance + 1e-4) / (variance + 1e-4 + 1e-3)
        level, variance = level + gain * (value - level), (1 - gain) * (variance + 1e-4)
        expected.append(level)
    assert kalman_filter(row[None], 0.1)[0] == pytest.approx(expected)


def test_pca_equals_the_truncated_svd_and_finds_the_rank():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((40, 3)) @ rng.standard_normal((3, 500)) + rng.standard_normal(
        (40, 500)
    )
    left, values, right = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    kept, rank = principal_part(rows)
    assert rank == 3
    assert np.allclose(kept, rows.mean(axis=0) + left[:, :3] * values[:3] @ right[:3])


@pytest.mark.parametrize("hertz", [50.0, 60.0, 59.7])
@pytest.mark.parametrize("timing", [Timing(24000, 1.0, 1.0), Timing(25000, 2.3, 1.0)])
def test_wandering_mains_goes_and_the_signal_stays(hertz, timing):
    rng = np.random.default_rng(0)
    quiet = trials.shapes(timing)["two modes"][0].record(timing, 64)
    quiet += rng.standard_normal(len(quiet))
    hum = disturbances.mains(rng, len(quiet), timing.sample_rate, 20, hertz)
    cleaned, ((found, harmonics),), _ = remove_mains(quiet + hum, timing)
    assert found == pytest.approx(hertz, abs=0.1)
    assert {1, 3, 5, 7} <= set(harmonics)
    assert np.std(cleaned - quiet) < 0.015 * np.std(hum)


def test_the_transmitter_is_not_taken_for_mains():
    timing = Timing(24000, 10, 1.0)
    samples = trials.shapes(timing, size=1000)["conductor"][0].record(timing, 128)
    samples += np.random.default_rng(0).standard_normal(len(samples))
    assert remove_mains(samples, timing)[1] == ()


def test_mains_on_an_odd_harmonic_is_reported():
    timing, rng = Timing(24000, 4, 1.0), np.random.default_rng(0)
    samples = disturbances.mains(rng, 192_000, 24000, 20) + rng.standard_normal(192_000)
    assert "odd harmonic" in denoise(cut_record(samples, timing)).notes[0]


@pytest.mark.parametrize(
    "settings",
    [Denoising(wavelet="morl"), Denoising("autoencoder"), Denoising(level=99), Denoising("magic")],
)
def test_senseless_settings_are_refused(settings):
    with pytest.raises(BhtemError):
        denoise(cut_record(np.ones(100), Timing(24000)), settings)


@pytest.mark.parametrize("size", [20, 200])
def test_real_mains_beside_an_odd_harmonic_is_removed_or_counted(real_data, size):
    """At 0.25 Hz the stack passes 149.75 and 150.25 Hz, into which the grid wanders."""
    hum, rate = trials.real_mains(real_data)[".wav"]
    timing, rng, scores, gains = Timing(rate, 0.25), np.random.default_rng(0), [], []
    for start in range(0, len(hum) - 19_200, 4800):
        samples = hum[start : start + 19_200] * size / hum.std() + rng.standard_normal(19_200)
        ours, plain = (
            chain(samples, timing).off_time for chain in (trials.default_chain, trials.plain)
        )
        scores += list(ours.values / ours.errors)
        gains.append(np.std(ours.values) / np.std(plain.values))
    assert np.mean(np.abs(scores) < 1.96) > 0.9
    assert np.mean(gains) < 1.02
