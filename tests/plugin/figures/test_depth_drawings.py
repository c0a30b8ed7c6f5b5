from dataclasses import replace

import numpy as np
import pytest
import trials
from matplotlib.backends.backend_agg import FigureCanvasAgg

from bhtem.plugin.figures.canvas import LIGHT, new_figure, rounded, short_number
from bhtem.plugin.figures.primary import draw_primary
from bhtem.plugin.figures.profiles import draw_panels, draw_profiles
from bhtem.plugin.figures.strip import Interval, Strip
from bhtem.plugin.figures.survey import surveys_of
from bhtem.plugin.figures.tau import draw_time_constants
from bhtem.plugin.stacks.stack import DecayFit

STACKS = [replace(s, primary=21 * s.placement.primary_theory) for s in trials.linked_hole()]
(SURVEY,) = surveys_of(STACKS)
DRAWINGS = (draw_profiles, draw_panels, draw_primary, draw_time_constants)


def test_each_window_is_in_one_panel_with_its_number_on_its_trace():
    survey = replace(SURVEY, components=("U",), windows=(3, 18))
    panels = draw_panels(new_figure(7, 5), survey, LIGHT)
    table = np.array([stack.off_time.values for stack in STACKS[1::3]])
    numbers = []
    for panel in panels:
        for text in panel.axes.texts:
            numbers.append(int(text.get_text()))
            value, depth = text.get_position()
            assert value == pytest.approx(
                np.interp(depth, survey.depths_m, table[:, numbers[-1] - 1])
            )
        least = table[:, panel.windows].min()
        assert (panel.axes.get_xscale(), 1 < panel.axes.get_xlim()[0] / least < 1.1) == (
            "linear",
            True,
        )
    assert (len(panels), numbers) == (5, list(range(3, 19)))


def test_stations_with_no_tau_stand_off_the_tau_axis():
    laws = dict(zip(SURVEY.depths_m, ("slow", "early", "power", "noise")))

    def fit(stack):
        if law := laws.get(stack.station):
            return DecayFit(law, station_decay=law, tau_min_ms=123.0 if law == "slow" else None)
        return replace(stack.fit, station_decay="exponential", station_tau_ms=7.0)

    (survey,) = surveys_of([replace(stack, fit=fit(stack)) for stack in STACKS])
    axes, lane = draw_time_constants(new_figure(6, 5), survey, LIGHT)
    assert not {depth for line in axes.lines for depth in line.get_ydata()} & set(laws)
    assert list(axes.lines[-1].get_xdata()) == [7.0] * 8
    assert {line.get_ydata()[0]: line.get_label() for line in lane.lines} == laws
    assert [text.get_text() for text in lane.texts] == ["120"]


def test_the_primarys_difference_is_a_share_of_the_total_field():
    *_, differences = draw_primary(new_figure(), SURVEY, LIGHT)
    # Each component is 5% over theory at 20 A, so the difference has 5% of the field's length.
    percents = [line.get_xdata() for line in differences.lines[:3]]
    assert np.linalg.norm(percents, axis=0) == pytest.approx(5)


@pytest.mark.parametrize("size", [(4.2, 2.4), (8, 10)])
@pytest.mark.parametrize("draw", DRAWINGS)
def test_no_text_leaves_the_figure(draw, size):
    strip = Strip(
        "lithology", [Interval(0, 300, "Olivine gabbronorite"), Interval(300, 500, "Ore")]
    )
    survey = replace(SURVEY, strip=strip, components=("A",) if draw is draw_panels else ("A", "U"))
    figure = new_figure(*size)
    draw(figure, survey, LIGHT)
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [one.get_tightbbox(renderer) for one in figure.axes]
    boxes += [text.get_window_extent(renderer) for text in figure.texts]
    corners = np.vstack([box.get_points() for box in boxes])
    assert (corners > -1).all()
    assert (corners < figure.bbox.max + 1).all()


@pytest.mark.parametrize("draw", DRAWINGS)
@pytest.mark.parametrize(
    "stacks",
    [
        STACKS[:1],
        [replace(stack, rejected=True) for stack in STACKS[:6]],
        [
            replace(s, placement=None, off_time=replace(s.off_time, values=np.full(20, np.nan)))
            for s in STACKS
        ],
    ],
)
def test_a_hole_with_next_to_nothing_is_drawn(draw, stacks):
    figure = new_figure(5, 3)
    parts = draw(figure, surveys_of(stacks)[0], LIGHT)
    FigureCanvasAgg(figure).draw()
    bottom, top = parts[0].axes.get_ylim()
    assert top < stacks[0].station < bottom


def test_rocks_are_named_whole_or_in_the_key():
    logged = [
        Interval(0, 10, "Till"),
        Interval(200, 300, "Altered rhyolite"),
        Interval(10, 200, "Altered rhyolite"),
        Interval(300, 301, "Massive sulphide", "#ff0000"),
    ]
    figure = new_figure(7, 10)
    draw_profiles(figure, replace(SURVEY, strip=Strip("rock", logged), zoom_m=(50, 400)), LIGHT)
    (name,), (key,) = figure.axes[0].texts, figure.legends
    assert (name.get_text(), name.get_position()[1]) == ("Altered\nrhyolite", 175)
    assert [text.get_text() for text in key.get_texts()] == ["Altered rhyolite", "Massive sulphide"]
    fills = figure.axes[0].collections[0].get_facecolors()
    assert [patch.get_facecolor() for patch in key.get_patches()] == list(map(tuple, fills[1:]))


@pytest.mark.parametrize("height", [2.4, 10])
def test_the_units_and_the_scale_are_stated(height):
    figure = new_figure(7, height)
    draw_profiles(figure, SURVEY, LIGHT)
    assert sum("esponse (pT), logarithmic" in text.get_text() for text in figure.texts) == 1


def test_a_profile_has_a_grid_and_its_colour_bar_one_row_of_numbers():
    figure = new_figure()
    axes = draw_profiles(figure, SURVEY, LIGHT)[0].axes
    assert all(line.get_visible() for line in axes.get_ygridlines())
    assert len(figure.axes[-1].get_xticks()) == 0 < len(figure.axes[-1].get_yticks())


def test_numbers_are_written_out():
    assert [short_number(1000), rounded(1234.5), rounded(99.96)] == ["1000", "1230", "100"]
