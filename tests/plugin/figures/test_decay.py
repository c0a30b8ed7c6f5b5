"""The decay view: its curves and its words."""

import holes
import numpy as np
import pytest

from bhtem.plugin.decays.timeconstant import fit_stacks
from bhtem.plugin.figures.canvas import LIGHT, new_figure
from bhtem.plugin.figures.decay import DecayDrawing, describe_fit
from bhtem.plugin.figures.survey import Survey
from bhtem.plugin.stacks.stack import DecayFit


def test_the_whole_model_passes_through_the_points_and_the_late_term_is_dashed():
    truth = 60 * holes.mode(2.0) + 10 * holes.mode(14.0)
    stacks = holes.hole(truth[None, None], np.random.default_rng(0), depths=np.array([100.0]))
    fitted = fit_stacks(stacks)
    drawing = DecayDrawing(new_figure(), Survey(fitted, ("A",)), LIGHT)
    drawing.show(fitted, None)
    curves = {line.get_linestyle(): line.get_data() for line in drawing.panels[0].lines}
    assert curves["-"][1] == pytest.approx(truth, abs=0.3)
    times, late = curves["--"]
    assert late == pytest.approx(10 * np.exp(-times / 14), rel=0.1)


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (DecayFit("exponential", 12.04, 0.31), "\u03c4 12.04 \u00b1 0.31 ms"),
        (DecayFit("slow", tau_min_ms=269.0), "\u03c4 > 260 ms"),
        (DecayFit("power", exponent=2.5), "power law, -2.5"),
        (DecayFit("power", exponent=2.5, station_decay="power").of_station, "power law"),
        (DecayFit("early"), "early"),
    ],
)
def test_a_fit_in_words(fit, words):
    assert describe_fit(fit) == words
