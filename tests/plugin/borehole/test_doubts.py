import numpy as np
import pytest

from bhtem.plugin.borehole.doubts import loop_doubts, path_doubts
from bhtem.plugin.borehole.trajectory import minimum_curvature, straight_segments
from bhtem.plugin.formats.stacked.pem import read_pem

SQUARE = np.array([[0, 0, 310], [300, 0, 315], [300, 300, 330], [0, 300, 320.0]])


def changed(corner, axis, value):
    vertices = SQUARE.copy()
    vertices[corner, axis] = value
    return vertices


def walked(seed, turns=1.02):
    """A GPS track round a hill, which overlaps itself where it closes."""
    rng, angles = np.random.default_rng(seed), np.linspace(0, 2 * np.pi * turns, 300)
    ring = np.column_stack([400 * np.cos(angles), 150 * np.sin(angles), 60 * np.sin(angles) + 70])
    return ring + rng.normal(0, 3, ring.shape)


@pytest.mark.parametrize(
    ("vertices", "words"),
    [
        (SQUARE[[0, 1, 3, 2]], "crosses itself, on the sides that start at corner 2 and corner 4"),
        (np.vstack([SQUARE, SQUARE]), "crosses itself"),
        (walked(0, turns=2), "crosses itself"),
        (changed(1, 0, 1300), "corner 2 lies far from"),
        (changed([2, 3], 1, 5e6), "on one line"),
        (changed(3, 2, 0), "corner 4 lies at elevation 0"),
        (changed([0, 1], 2, 0), "corner 1 and corner 2 lie at elevation 0"),
        (changed(0, 2, np.nan), "no elevation is given at corner 1"),
        (changed(2, 2, 3300), "corner 3 lies far above or below"),
    ],
)
def test_loops_that_cannot_be(vertices, words):
    (doubt,) = loop_doubts(vertices)
    assert words in doubt


def test_ordinary_loops_are_quiet():
    shapes = [SQUARE, SQUARE[:3], SQUARE * [10, 0.3, 1], SQUARE * [1, 1, 0], SQUARE - [0, 0, 310]]
    for vertices in (*shapes, changed(slice(4), 2, np.nan), *map(walked, range(5))):
        assert loop_doubts(vertices) == []


def test_a_slipped_sign_is_a_dogleg_as_a_corner_or_as_an_arc():
    depths, azimuths, dips = np.arange(5) * 50.0, np.full(5, 30.0), np.full(5, -50.0)
    assert path_doubts(minimum_curvature("", [0, 0, 0], depths, azimuths, dips + depths / 20)) == []
    dips[2] = 50
    assert path_doubts(minimum_curvature("", [0, 0, 0], depths, azimuths, dips))
    (doubt,) = path_doubts(straight_segments("", [0, 0, 0], np.full(5, 50.0), azimuths, dips))
    assert "100 degrees between 75 and 125 m" in doubt


def test_real_holes_and_loops_are_quiet(real_data):
    files = [read_pem(path) for path in sorted(real_data.glob("more-holes/*z.PEM"))]
    assert len(files) > 10
    for file in files:
        assert (path_doubts(file.holes[0]), loop_doubts(file.loops[0].vertices_m)) == ([], [])
