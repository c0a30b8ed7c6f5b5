from dataclasses import replace

import numpy as np
import pytest
from plate_trials import hits

from bhtem.plugin.conductors.drilling import Limits, doubts, propose_hole, with_alternatives
from bhtem.plugin.conductors.plate import Plate

LEVEL = Plate("P", 100, 0, -200, 0, 0, 0, 40, 40, 100)
ORIGIN = np.zeros((1, 3))


def test_one_plate_is_hit_in_its_middle_and_the_chance_is_not_claimed():
    hole = propose_hole(LEVEL, [], ORIGIN, Limits())
    dip = np.degrees(np.arctan(2))
    assert (hole.azimuth, hole.dip, hole.hit_angle) == pytest.approx((90, -dip, dip), abs=0.1)
    assert hole.hit_depth_m == pytest.approx(np.hypot(100, 200), abs=0.3)
    assert hole.hit_share is None
    assert "unknown" in doubts(hole, LEVEL)[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_stated_share_is_that_of_the_alternatives_hit(seed):
    rng = np.random.default_rng(seed)
    others = [
        Plate("", *rng.normal([100, 0, -200, 20, 270, 0], [30, 30, 15, 8, 30, 20]), 70, 50, 1)
        for _ in range(30)
    ]
    collars = rng.uniform(-1, 1, (20, 3)) * [200, 200, 5]
    hole = propose_hole(LEVEL, others, collars, Limits(-80, -50, least_angle=0))
    assert hole.hit_share == pytest.approx(np.mean([hits(other, hole) for other in others]))
    assert -80 <= hole.dip <= -50
    assert hole.collar_m.tolist() in collars.tolist()


def test_it_goes_for_the_larger_of_two_groups():
    others = [replace(LEVEL, north_m=north) for north in (0, 2, 100, 102, 104)]
    hole = propose_hole(LEVEL, others, ORIGIN, Limits())
    assert hole.hit_share == pytest.approx(0.6)
    lucky, missed = doubts(hole, LEVEL)
    assert "true chance is lower" in lucky
    assert "misses P itself" in missed


@pytest.mark.parametrize(
    "limits", [Limits(longest_m=150), Limits(flattest_dip=-80), Limits(least_angle=80)]
)
def test_no_hole_breaks_the_limits(limits):
    assert propose_hole(LEVEL, [], ORIGIN, limits) is None


def test_alternatives_go_to_the_nearest_plate_of_their_name():
    far, other = replace(LEVEL, east_m=900), replace(LEVEL, name="Q")
    own = [replace(plate, name="", alternative_of=plate.name) for plate in (LEVEL, far, other)]
    groups = with_alternatives([LEVEL, far, other], own)
    assert [alternatives for _, alternatives in groups] == [[one] for one in own]
