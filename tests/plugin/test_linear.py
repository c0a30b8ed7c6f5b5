import numpy as np
import pytest

from bhtem.plugin.linear import inverse, solve


@pytest.mark.parametrize("batch", [(), (7,), (3, 4)])
@pytest.mark.parametrize("size", [1, 2, 9, 40])
def test_it_equals_lapack(batch, size):
    rng = np.random.default_rng(size)
    design = rng.standard_normal((*batch, size, size + 3))
    positive, right = design @ design.swapaxes(-1, -2), rng.standard_normal((*batch, size, 2))
    for matrices in (positive, np.linalg.cholesky(positive)):
        assert solve(matrices, right) == pytest.approx(np.linalg.solve(matrices, right), abs=1e-9)
        assert inverse(matrices) == pytest.approx(np.linalg.inv(matrices), abs=1e-9)


def test_one_right_side_serves_a_batch():
    matrices = np.array([np.diag([1.0, 2.0]), np.diag([4.0, 8.0])])
    assert solve(matrices, np.array([4.0, 8.0])).tolist() == [[4, 4], [1, 1]]
