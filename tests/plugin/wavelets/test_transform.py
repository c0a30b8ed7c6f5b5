"""The numpy transform against PyWavelets, and against identities that need neither."""

import sys

import numpy as np
import pytest

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.wavelets import discrete_wavelet

NAMES = ["haar", "db1", "db2", "db3", "db4", *(f"sym{n}" for n in range(2, 9)), "coif1"]
MODES = ["symmetric", "periodization"]


@pytest.fixture
def built_in(monkeypatch):
    def wavelet(name):
        with monkeypatch.context() as hidden:
            hidden.setitem(sys.modules, "pywt", None)
            return discrete_wavelet(name)

    return wavelet


def arrays():
    """Odd and even lengths, also shorter than the filter, along each axis."""
    rng = np.random.default_rng(0)
    for size in (*range(1, 20), 64, 257):
        yield 100 * rng.standard_normal(size), -1
    for axis in (0, 1, 2, -2):
        yield 100 * rng.standard_normal((5, 18, 33)), axis


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", NAMES)
def test_it_equals_pywavelets(built_in, name, mode):
    pywt, ours = pytest.importorskip("pywt"), built_in(name)
    for values, axis in arrays():
        theirs = pywt.dwt(values, name, mode, axis)
        np.testing.assert_allclose(ours.dwt(values, mode, axis), theirs, rtol=0, atol=1e-10)
        # Coefficients that no data gave, as after thresholding.
        changed = (theirs[1], -2 * theirs[0])
        back = pywt.idwt(*changed, name, mode, axis)
        np.testing.assert_allclose(ours.idwt(*changed, mode, axis), back, rtol=0, atol=1e-10)
        assert ours.deepest_level(values.size) == pywt.dwt_max_level(values.size, name)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", NAMES)
def test_the_inverse_gives_the_data_back(built_in, name, mode):
    wavelet = built_in(name)
    for values, axis in arrays():
        back = wavelet.idwt(*wavelet.dwt(values, mode, axis), mode, axis)
        assert np.take(back, range(values.shape[axis]), axis) == pytest.approx(values, abs=1e-7)


def test_pywavelets_is_used_where_it_is_installed():
    assert discrete_wavelet(" SYM5 ").library is pytest.importorskip("pywt")
    assert discrete_wavelet("bior2.2").length == 6


def test_only_other_wavelets_ask_for_the_package(built_in):
    with pytest.raises(BhtemError, match=r"db7.*sym2 to sym8.*PyWavelets.*install"):
        built_in("db7")
