from __future__ import annotations

from typing import Any

from ...plugin.layers.ground import Crs
from ...plugin.synthetic.survey import EPSG, NEAREST_M, TAU_MS, write_survey
from ...plugin.synthetic.tunnel import write_tunnel
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job


class DemoSurvey(Algorithm):
    """Writes a modelled survey to try the plugin on: run Process survey on its folder.

    A curved hole passes a conductor under a loop. The raw records of 20 stations and three
    components hold white noise, mains, sferics, drift breaks and probe movement; truth.csv and
    conductor.csv have the answers, and geology.csv is a made-up log of the hole. The subfolder
    `tunnel` holds five recorders for Noise spectra. All of it takes about 90 MB.
    """

    TITLE, GROUP = "Demo survey", "survey"

    def define(self) -> list[Any]:
        return [
            p.number("SEED", "Seed", "The same seed gives the same noise.", 1, low=0, whole=True),
            p.flag("TUNNEL", "With tunnel recorders", "Ten minutes of four channels each.", True),
            p.folder_out("Folder", "An empty folder, or an earlier demo."),
        ]

    def work(self, job: Job) -> None:
        folder, seed = job.output_folder(p.FOLDER), job.whole("SEED")
        names = ("readings", "collars", "surveys", "loop", "truth", "conductor", "geology")
        tables = [f"{name}.csv" for name in names]
        job.keep_users_own(p.FOLDER, tables, unless="conductor_depth_m")
        prj = Crs(f"EPSG:{EPSG}").toWkt()
        write_survey(folder, seed, prj, job.phase(0, 0.5))
        if job.flag("TUNNEL"):
            write_tunnel(folder / "tunnel", seed, prj, job.phase(0.5, 1))
        job.info(f"The conductor has a tau of {TAU_MS:g} ms and is nearest at {NEAREST_M:g} m.")
