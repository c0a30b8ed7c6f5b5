import numpy as np
import pytest

from bhtem.plugin.dummies import blanked, find_dummies


@pytest.mark.parametrize("dummy", [-9999, -99999, 99999, -999.25, -9999.9, -32768, -1e32, 1.7e38])
@pytest.mark.parametrize("kind", [np.float32, float])
@pytest.mark.parametrize("cells", [np.s_[7, 9], np.s_[:, :5], np.s_[0, 0]])
def test_dummies_in_a_grid(dummy, kind, cells):
    grid = np.random.default_rng(0).normal(50, 20, (30, 40)).astype(kind)
    expected = grid.astype(float)
    grid[cells], expected[cells] = dummy, np.nan
    assert np.array_equal(blanked(grid, find_dummies(grid)), expected, equal_nan=True)


def test_a_dummy_within_the_range_of_the_values():
    decays = np.outer(np.linspace(-3e4, 3e4, 12), 0.5 ** np.arange(10))
    decays[4, 8] = -9999
    assert find_dummies(decays) == [-9999]


@pytest.mark.parametrize("seed", range(10))
def test_true_values_that_happen_to_be_usual_dummies_stay(seed):
    rng = np.random.default_rng(seed)
    about_it = rng.normal(-10_000, 50, 200)
    about_it[rng.integers(200)] = -9999
    through_it = np.linspace(-20_000.5, 0, 41)
    through_it[20] = -9999
    for values in (about_it, through_it, np.rint(rng.normal(0, 400, (100, 100)))):
        assert find_dummies(values) == []


@pytest.mark.parametrize(
    ("level", "value", "found"),
    [(56_000, 0, True), (56_000, -1, True), (0, -1e4, True), (100, 0, False), (0, 0, False)],
)
def test_a_round_number_is_a_dummy_only_far_from_all_others(level, value, found):
    grid = np.random.default_rng(0).normal(level, 20, (30, 40))
    grid[:, :5] = value
    assert find_dummies(grid) == [value] * found
