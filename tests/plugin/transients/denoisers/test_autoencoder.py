import numpy as np
import pytest
import trials

import support
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats import autoencoder as model_file
from bhtem.plugin.transients.denoisers import network
from bhtem.plugin.transients.denoisers.training import examples_of_rows, train

QUICK = network.Training(epochs=30)


@pytest.fixture(scope="module")
def model():
    clean, noisy = trials.decay_set(np.random.default_rng(0), 600, 200)
    return train([examples_of_rows(noisy, clean)], QUICK)


@pytest.mark.parametrize("activation", network.ACTIVATIONS)
def test_gradients_match_finite_differences(activation):
    rng = np.random.default_rng(0)
    layers = [(rng.normal(size=s), rng.normal(size=s[1])) for s in ((8, 4), (4, 2), (2, 8))]
    arguments = (layers, *rng.normal(size=(2, 4, 8)), activation, 0.15)
    _, gradients = network.loss_and_gradients(*arguments)
    for array, gradient in zip(sum(layers, ()), sum(gradients, ())):
        for index in np.ndindex(array.shape):
            losses = []
            for step in (1e-6, -2e-6, 1e-6):
                array[index] += step
                losses.append(network.loss_and_gradients(*arguments)[0])
            assert gradient[index] == pytest.approx((losses[0] - losses[1]) / 2e-6, abs=1e-7)


def test_layers_halve_and_losses_are_kept(model):
    assert [weights.shape for weights, _ in model.layers] == [(200, 100), (100, 50), (50, 200)]
    curves = model.provenance["loss_curves"]
    assert list(curves) == ["layer 1", "layer 2", "fine-tuning"]
    assert curves["fine-tuning"][-1][1] < curves["layer 1"][0][1] / 2


@pytest.mark.parametrize("scale", [1, -1, 1e-9, 1e9])
def test_unseen_decays_are_denoised_at_any_size_and_sign(model, scale):
    clean, noisy = trials.decay_set(np.random.default_rng(1), 50, 200)
    denoised, distances = model.denoise_rows(scale * noisy)
    assert np.abs(denoised / scale - clean).mean() < 0.4 * np.abs(noisy - clean).mean()
    assert np.median(distances) < 1


def test_an_unlike_decay_is_told(model):
    time = np.arange(200)
    rows = np.array([30 * np.exp(-time / 900), 30 * np.exp(-time / 60) - 90 * np.exp(-time / 9)])
    assert (
        model.denoise_rows(rows + np.random.default_rng(0).standard_normal((2, 200)))[1].min() > 1
    )


def test_the_seed_decides_the_model():
    clean, noisy = trials.decay_set(np.random.default_rng(0), 40, 30)
    one, same, other = (
        train([examples_of_rows(noisy, clean)], network.Training(epochs=3, seed=seed)).layers[0][0]
        for seed in (1, 1, 2)
    )
    assert (one == same).all()
    assert (one != other).any()


def test_training_stops_when_the_held_out_loss_does_not_fall():
    noisy, unrelated = np.random.default_rng(0).standard_normal((2, 40, 30))
    model = train([examples_of_rows(noisy, unrelated)], network.Training(epochs=2000, patience=5))
    assert len(model.provenance["loss_curves"]["fine-tuning"]) < 500


def test_the_file_gives_the_same_model_back(model, tmp_path, monkeypatch):
    path, rows = tmp_path / "model.npz", trials.decay_set(np.random.default_rng(2), 3, 200)[1]
    model_file.save_model(model, path)
    assert (model_file.load_model(path).denoise_rows(rows)[0] == model.denoise_rows(rows)[0]).all()
    support.assert_only_our_errors(path, model_file.load_model, count=40)
    with monkeypatch.context() as later:
        later.setattr(model_file, "VERSION", 2)
        model_file.save_model(model, path)
    with pytest.raises(BhtemError, match="later release"):
        model_file.load_model(path)
