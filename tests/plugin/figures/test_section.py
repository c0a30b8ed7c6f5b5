"""The section and the plan: true to scale, and whole in a narrow dock."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import trials
from matplotlib.backends.backend_agg import FigureCanvasAgg

from bhtem.plugin.borehole.trajectory import Trajectory
from bhtem.plugin.conductors.plate import Plate, PlateFit
from bhtem.plugin.figures.canvas import LIGHT, new_figure
from bhtem.plugin.figures.section import Targets, draw_plan, draw_plans, draw_section
from bhtem.plugin.figures.survey import surveys_of
from bhtem.plugin.stacks.stack import SLOW, Site

#: A straight hole towards the east, at 3 across to 4 down, from an elevation of 1000 m.
COLLAR = np.array([500_000.0, 5_350_000.0, 1000.0])
PATH = np.array([[*COLLAR, 0], [*COLLAR + np.array([300, 0, -400]), 500]])
LOOP = COLLAR + 200 * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
SITE = Site("EPSG:32617", PATH, LOOP)
PLATE = Plate("P", 500_200, 5_350_050, 800, 90, 0, 0, 100, 60, 50, PlateFit(0.4, fit_note="Poor."))
PROPOSED = Trajectory("New", np.array([0, 300]), COLLAR + np.array([[20, 9, 0], [200, 50, -230]]))
TARGETS = Targets([PLATE], [replace(PLATE, east_m=500_500)], [PROPOSED])


@pytest.fixture(scope="module")
def survey():
    """Each station's tau is ten times its rows' own, and the deepest is slow."""
    stacks = []
    for stack in trials.linked_hole(8, 4):
        east, north, up = COLLAR + stack.station * np.array([0.6, 0, -0.8])
        spot = replace(stack.placement, east_m=east, north_m=north, elevation_m=up, site=SITE)
        fit = replace(stack.fit, station_decay="exponential", station_tau_ms=10 * stack.fit.tau_ms)
        if stack.station == 418:
            fit = replace(fit, station_decay=SLOW, station_tau_ms=None)
        stacks.append(replace(stack, placement=spot, fit=fit))
    return surveys_of(stacks)[0]


def drawn(draw, survey, size_in=(4, 4), site=SITE, targets=TARGETS):
    figure = new_figure(*size_in)
    view = draw(figure, survey, site, LIGHT, targets)
    FigureCanvasAgg(figure).draw()
    return view, {text.get_text(): text for text in view.axes.texts}


def test_depths_plates_and_taus_stand_where_they_belong(survey):
    view, labels = drawn(draw_section, survey)
    assert labels["200"].xy == pytest.approx((120, 840))
    assert view.axes.get_xlabel() == "Towards 090° (m)"
    corners = {tuple(point) for point in view.plates.get_paths()[0].vertices.round()}
    assert corners == {(150, 770), (150, 830), (250, 770), (250, 830)}
    assert view.axes.get_xlim()[1] > 550
    assert {"P ?", "New", "DH-01"} <= set(labels)
    (taus,) = [one.get_array() for one in view.axes.collections if one.get_array() is not None]
    assert taus.tolist() == pytest.approx(50 + survey.depths_m[:-1] / 10)
    assert "slow" in [text.get_text() for text in view.axes.get_legend().get_texts()]
    assert view.nearest(*view.points[3] + 2) == survey.depths_m[3]
    view.show_plates([replace(PLATE, elevation_m=700)])
    assert view.plates.get_paths()[0].vertices[:, 1].max() == pytest.approx(730)


@pytest.mark.parametrize("size_in", [(4, 2.6), (4, 6), (9, 4)])
@pytest.mark.parametrize("draw", [draw_section, draw_plan])
def test_it_is_to_scale_and_nothing_is_clipped_or_overlaid(survey, draw, size_in):
    view, labels = drawn(draw, survey, size_in)
    axes, figure = view.axes, view.axes.figure
    origin, unit = axes.transData.transform([[0, 0], [1, 1]])
    assert (unit - origin)[0] == pytest.approx((unit - origin)[1])
    (bar,) = [line for line in axes.lines if line.get_gid() == "scale_bar"]
    assert f"{np.ptp(bar.get_xdata()):g} m" in labels
    assert ("N" in labels) == (draw is draw_plan)
    renderer = figure.canvas.get_renderer()
    whole = figure.get_tightbbox(renderer)
    assert min(whole.x0, whole.y0, size_in[0] - whole.x1, size_in[1] - whole.y1) >= 0
    boxes = [text.get_window_extent(renderer) for text in labels.values()]
    boxes.append(axes.get_legend().get_window_extent(renderer).padded(-2))
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    ticks = [tick.get_text() for tick in axes.get_yticklabels()]
    assert all(tick.lstrip("−").isdigit() for tick in ticks)


def test_a_large_loop_gets_a_second_plan_near_the_hole(survey):
    def widths_m(site):
        figure = new_figure(7, 3.5)
        draw_plans(figure, survey, site, LIGHT, TARGETS, (0, 0, 1, 1))
        return [np.ptp(axes.get_xlim()) for axes in figure.axes if axes.get_xlabel() == "East (m)"]

    whole, near = widths_m(replace(SITE, loop_m=COLLAR + 5 * (LOOP - COLLAR)))
    assert (len(widths_m(SITE)), whole > 2000, 550 < near < 1000) == (1, True, True)


def test_a_vertical_hole_is_cut_towards_its_plate(survey):
    site = Site("", np.array([[*COLLAR, 0], [*COLLAR - np.array([0, 0, 500]), 500]]), None)
    south = Targets([replace(PLATE, east_m=500_000, north_m=5_349_900)])
    view, labels = drawn(draw_section, survey, site=site, targets=south)
    assert view.axes.get_xlabel() == "Towards 180° (m)"
    assert labels["200"].xy == pytest.approx((0, 800))
    assert "200" not in drawn(draw_plan, survey, site=site, targets=south)[1]
