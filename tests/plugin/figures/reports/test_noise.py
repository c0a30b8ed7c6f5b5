"""The noise report, parsed as a browser would show it."""

from html.parser import HTMLParser

import numpy as np

from bhtem.plugin.figures.reports.noise import write_noise_report
from bhtem.plugin.noise.analysis import analyse_recorder
from bhtem.plugin.noise.gathering import channels_of_file
from bhtem.plugin.noise.overview import overview_of
from bhtem.plugin.synthetic.zen import write_z3d
from bhtem.plugin.types import no_progress


class InSight(HTMLParser):
    """The texts and pictures outside all folds, and the folds' titles by depth."""

    def __init__(self):
        super().__init__()
        self.depth, self.tag, self.texts, self.titles, self.pictures = 0, "", [], [], []

    def handle_starttag(self, tag, attributes):
        self.tag = tag
        self.depth += tag == "details" and ("open", None) not in attributes
        if tag == "img":
            self.pictures.append(self.depth)

    def handle_endtag(self, tag):
        self.tag = ""
        self.depth -= tag == "details"

    def handle_data(self, data):
        if self.tag == "summary":
            self.titles.append((self.depth, data))
        elif not self.depth:
            self.texts.append(data)


def test_it_opens_with_a_summary_and_folds_the_rest(tmp_path):
    seconds = np.arange(60 * 256) / 256
    noise = np.random.default_rng(0).standard_normal(len(seconds)) + np.sin(100 * np.pi * seconds)
    analyses = []
    for name, size in (("Pump & fan", 10), ("Stope", 1)):
        labels = {"RX.STN": name, "CH.CMP": "Ex"}
        write_z3d(tmp_path / f"{size}.Z3D", [size * noise], 256, 1_700_000_000, labels)
        channels = channels_of_file(tmp_path / f"{size}.Z3D", {}, {})
        analyses += analyse_recorder(channels, print)
    overviews = [overview_of(one) for one in analyses]
    write_noise_report(tmp_path / "noise.html", analyses, overviews, no_progress, print)
    page = InSight()
    page.feed((tmp_path / "noise.html").read_text("utf-8"))
    text = "|".join(page.texts)
    assert "2 recorders, 2 channels, from 2023-11-14" in text
    assert "The quietest is Stope; the loudest is Pump & fan, by 20.0 dB." in text
    assert "Stope|0.0|1 min|50 Hz" in text
    assert "Every channel: it had no GPS lock" in text
    assert page.titles[2:] == [
        (1, "Stope"),
        (2, "Stope Ex"),
        (1, "Pump & fan"),
        (2, "Pump & fan Ex"),
    ]
    assert (page.pictures, page.depth) == ([1, 2, 2, 2, 2], 0)
