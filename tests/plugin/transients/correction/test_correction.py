import numpy as np
import pytest
import trials

from bhtem.plugin.synthetic import disturbances
from bhtem.plugin.synthetic.responses import Response
from bhtem.plugin.transients import Correction, Timing, assemble, correct, cut_record, denoise
from bhtem.plugin.transients.correction.step import worst_share

TIMING, LENGTH = Timing(24000, 5, 1.0), 1200


def rows_of(seed=0, size=20.0):
    clean = Response(10 * size, ((size, 6.0),)).record(TIMING, 96)
    return (clean + np.random.default_rng(seed).standard_normal(len(clean))).reshape(96, LENGTH)


def decisions(rows, **settings):
    return correct(denoise(cut_record(rows, TIMING)), Correction(**settings)).steps[-1]


def test_the_published_example():
    """The coefficients are those of Dai and others (2019)."""
    matrix = np.array(
        [
            [1, 0.65, 0.95, 0.94, 0.99],
            [0.65, 1, 0.68, 0.70, 0.64],
            [0.95, 0.68, 1, 0.97, 0.98],
            [0.94, 0.70, 0.97, 1, 0.92],
            [0.99, 0.64, 0.98, 0.92, 1],
        ]
    )
    assert worst_share(matrix, 0.1, 0.9).tolist() == [1]
    assert worst_share(np.delete(np.delete(matrix, 1, 0), 1, 1), 0.1, 0.9).tolist() == []


def test_correlations_of_coefficients_are_those_of_the_samples():
    part = denoise(cut_record(rows_of(), TIMING)).transients[1]
    some = np.arange(0, 20, 2)
    assert part.correlations(some) == pytest.approx(np.corrcoef(part.samples()[some]), abs=1e-9)


def test_the_published_method_replaces_the_bent_transient_by_interpolation():
    rows = rows_of() + np.linspace(0, 50, 96 * LENGTH).reshape(96, -1)
    expected = (rows[17] + rows[25]) / 2
    rows[21] += 60 * np.sin(np.linspace(0, 9, LENGTH))
    record = correct(cut_record(rows, TIMING), Correction("correlation", share=0.01, breaks=()))
    assert record.steps[-1].replaced == ((22, "low correlation"),)
    assert assemble(record).reshape(96, -1)[21] == pytest.approx(expected)


@pytest.mark.parametrize("size", [20.0, 0.0])
def test_a_clean_record_is_left_alone(size):
    found = [decisions(rows_of(seed, size)) for seed in range(10)]
    assert sum(len(step.replaced) + len(step.breaks) for step in found) <= 1


@pytest.mark.parametrize(
    ("reason", "size", "spoil"),
    [
        ("shape", 20, lambda row: row + 5 * np.sin(np.linspace(0, 9, LENGTH))),
        ("shape", 0, lambda row: row + 5 * np.sin(np.linspace(0, 9, LENGTH))),
        ("gain", 20, lambda row: row * 1.3),
        ("offset", 20, lambda row: row + 3),
        ("offset", 0, lambda row: row + 3),
        ("clipped", 20, lambda row: np.minimum(row + 900 * np.hanning(LENGTH) ** 8, 500)),
        ("dropout", 20, lambda row: np.where(np.arange(LENGTH) // 100 == 7, 0, row)),
        ("missing samples", 20, lambda row: np.where(np.arange(LENGTH) == 700, np.nan, row)),
    ],
)
def test_each_fault_is_named(reason, size, spoil):
    rows = rows_of(size=size)
    rows[41] = spoil(rows[41])
    assert decisions(rows).replaced == ((42, reason),)


@pytest.mark.parametrize("seed", range(5))
def test_drift_breaks_are_found(seed):
    rng, rows = np.random.default_rng(seed), rows_of(seed)
    drift = disturbances.drift(rng, rows.size, LENGTH, 2.0, [12, 44, 60])
    assert decisions(rows.ravel() + drift).breaks == pytest.approx((12, 44, 60), abs=1)


def test_a_step_is_found_and_does_not_reach_the_stack():
    rows = rows_of()
    clean = trials.default_chain(rows, TIMING).off_time
    rows.ravel()[50 * LENGTH + 300 :] += 80
    assert decisions(rows).jumps == pytest.approx((51,), abs=1)
    stepped = trials.default_chain(rows, TIMING).off_time
    assert (np.abs(stepped.values - clean.values) < 1.5 * clean.errors).all()


def test_the_users_breaks_are_kept():
    assert decisions(rows_of(), breaks=(30, 12)).breaks == (12, 30)
