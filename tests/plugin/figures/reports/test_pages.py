"""Text flows on to pages whole, and within their margins."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath
from matplotlib.transforms import Bbox

from bhtem.plugin.figures.reports import pages
from bhtem.plugin.figures.reports.lettering import BODY, BOLD, shortened, width_in
from bhtem.plugin.figures.reports.wording import figures, listed, span


def box_in(text):
    """By matplotlib's own measure of its glyphs."""
    size = TextToPath().get_text_width_height_descent(text.get_text(), text.get_font(), False)
    x, y = np.multiply(text.get_position(), pages.A4_IN)
    return Bbox.from_bounds(x, y, size[0] / 72, 0.8 * text.get_size() / 72)


@pytest.mark.parametrize("font", [BODY, BOLD])
@pytest.mark.parametrize("words", ["HOLE-WM-2020, LOOP 4", "little fits, ill", "τ 3 ± 0.1 ms"])
def test_widths_are_those_that_matplotlib_draws(words, font):
    properties = FontProperties(size=font.points, weight=font.weight)
    drawn = TextToPath().get_text_width_height_descent(words, properties, False)[0] / 72
    assert width_in(words, font) == pytest.approx(drawn, rel=0.03)
    assert width_in(shortened(words, 0.5, font), font) <= 0.5


@pytest.mark.parametrize("seed", range(2))
def test_a_table_loses_no_letter_and_keeps_to_the_body(seed):
    rng = np.random.default_rng(seed)

    def words(count):
        return " ".join(
            "".join(rng.choice(list("MWilax"), rng.integers(1, 9))) for _ in range(count)
        )

    rows = [[str(n), words(rng.integers(30)), words(rng.integers(5))] for n in range(15)]
    rows[7][1:] = [words(700), "W" * 200]
    sheets = pages.paginate([*pages.heading("0"), *pages.table(["No", "No", "No"], rows)])
    assert len(sheets) > 1
    written = []
    for blocks in sheets:
        texts = pages.paint_page(blocks).figure.texts
        assert [text.get_text() for text in texts].count("No") == 3
        written += [text.get_text() for text in texts if text.get_text() != "No"]
        boxes = [box_in(text) for text in texts]
        whole = Bbox.union(boxes)
        assert whole.x1 < pages.A4_IN[0] - 0.6 and whole.y0 > 0.75
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    given = "0" + "".join(map("".join, rows))
    assert sorted("".join(written).replace(" ", "")) == sorted(given.replace(" ", ""))


def test_a_heading_stays_with_what_follows_and_drawings_fill_their_page():
    areas = []
    half = pages.drawing(0.5, lambda figure, area: areas.append(area))
    first, second = pages.paginate([*half, *pages.heading("Next"), *half])
    assert (len(first), len(second)) == (1, 3)
    pages.paint_page(first)
    assert areas[0][3] * pages.A4_IN[1] == pytest.approx(pages.HEIGHT_IN)


def test_numbers_and_lists_read_plainly():
    assert [figures(value) for value in (1234.5, 99.96, 0.01234, None)] == [
        "1230",
        "100",
        "0.0123",
        "",
    ]
    assert [span(values, "A") for values in ([20, None, 20.0001], [9, 8], [None])] == [
        "20 A",
        "8 to 9 A",
        "",
    ]
    assert listed(["a", "", "b", "a", "c"], 2) == "a, b and 1 more"
