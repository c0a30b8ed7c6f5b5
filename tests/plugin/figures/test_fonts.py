import warnings

from matplotlib.backends.backend_agg import FigureCanvasAgg

from bhtem.plugin.figures.canvas import new_figure
from bhtem.plugin.figures.fonts import fit_fonts


def drawn(words):
    figure = new_figure(2, 1)
    text = figure.text(0, 0, words)
    warning = fit_fonts(figure)
    with warnings.catch_warnings():
        # matplotlib warns of each glyph that it lacks.
        warnings.filterwarnings("error", "Glyph")
        FigureCanvasAgg(figure).draw()
    return text.get_text(), text.get_fontproperties().get_file() is not None, warning


def test_the_usual_font_stays_where_it_serves():
    assert drawn("Скв-1 \u03c4\nlevé") == ("Скв-1 \u03c4\nlevé", False, "")


def test_a_name_gets_a_font_that_has_its_letters():
    # DejaVu Sans lacks this hiragana, and STIX, which also comes with matplotlib, has it.
    assert drawn("DH \u306e 1") == ("DH \u306e 1", True, "")


def test_a_letter_that_no_font_has_is_reported():
    text, _, warning = drawn("DH\U0010fff0")
    assert (text, '"\U0010fff0"' in warning) == ("DH?", True)
