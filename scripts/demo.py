"""Make the demo survey, take it from raw records to a proposed hole, and leave a project."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import headless
import numpy as np
from qgis.core import QgsConditionalStyle, QgsProject, QgsReferencedRectangle, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from bhtem.plugin.conductors.plate import Plate
from bhtem.plugin.figures.canvas import LIGHT, new_figure, save_figure
from bhtem.plugin.figures.profiles import draw_profiles
from bhtem.plugin.figures.survey import surveys_of
from bhtem.plugin.layers import plate_styles, styles
from bhtem.plugin.layers.geometry.holes import vertices_of
from bhtem.plugin.layers.plates import frame_of_plates, read_plates
from bhtem.plugin.layers.stacks import read_stacks
from bhtem.plugin.stacks.stack import Stack
from bhtem.plugin.synthetic.ring import Ring
from bhtem.plugin.synthetic.survey import NEAREST_M, TAU_MS, demo_ring

#: From the bottom of the map up.
STYLES = {
    "Loops": styles.style_loops,
    "Alternatives": plate_styles.style_alternatives,
    "Plates": plate_styles.style_plates,
    "Proposed hole": plate_styles.style_proposed,
    "Trajectories": styles.style_trajectories,
    "Recorders": styles.style_recorders,
    "Stations": styles.style_stations,
}
ROCKS = {
    "Till": "#d9cfb4",
    "Basalt": "#6fa287",
    "Gabbro": "#4b6f8c",
    "Tuff": "#c5d68a",
    "Chert": "#b0b0b0",
    "Stringer sulphide": "#c0392b",
    "Altered rhyolite": "#e8a65d",
    "Rhyolite": "#f3df84",
}


def main(folder: Path) -> int:
    headless.start()
    layers = process(folder)
    project = project_of(layers, folder / "survey" / "geology.csv")
    if not project.write(str(folder / "demo.qgz")):
        print(f"{folder / 'demo.qgz'} cannot be written: {project.error()}")
        return 1
    stacks, figure = read_stacks(layers["Stations"], print), new_figure(8, 7)
    draw_profiles(figure, surveys_of(stacks)[0], LIGHT)
    save_figure(figure, folder / "profile.png")
    print(f"In {folder}: demo.qgz (open it in QGIS), demo.gpkg, profile.png and survey/")
    print_decays(stacks)
    print_target(layers["Plates"], layers["Proposed hole"])
    return 0


def process(folder: Path) -> dict[str, QgsVectorLayer]:
    import processing

    package, survey = folder / "demo.gpkg", folder / "survey"
    package.unlink(missing_ok=True)
    shutil.rmtree(survey, ignore_errors=True)
    uri = {name: f"{package}|layername={name}" for name in STYLES}
    layout = {"TRAJECTORIES": uri["Trajectories"], "LOOPS": uri["Loops"]}
    others = {"ALTERNATIVES": uri["Alternatives"]}
    for name, inputs, output in (
        ("demosurvey", {"FOLDER": str(survey)}, None),
        ("processsurvey", {"FOLDER": str(survey), **layout}, "Stations"),
        ("noisespectra", {"FOLDER": str(survey / "tunnel")}, "Recorders"),
        ("fitplates", {"INPUT": uri["Stations"], **others}, "Plates"),
        ("proposehole", {"PLATES": uri["Plates"], **others}, "Proposed hole"),
    ):
        processing.run(f"bhtem:{name}", {**inputs, "OUTPUT": uri[output]} if output else inputs)
    return {name: QgsVectorLayer(uri[name], name, "ogr") for name in STYLES}


def project_of(layers: dict[str, QgsVectorLayer], geology: Path) -> QgsProject:
    project, extent = QgsProject.instance(), layers["Loops"].extent()
    project.addMapLayer(geology_layer(geology))
    for name, layer in layers.items():
        STYLES[name](layer)
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
        extent.combineExtentWith(layer.extent())
    project.setCrs(layers["Stations"].crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(extent.buffered(90), project.crs())
    )
    return project


def geology_layer(path: Path) -> QgsVectorLayer:
    """A table has no symbols, so its rocks are coloured as cells."""
    layer, cells = QgsVectorLayer(str(path), "Geology", "ogr"), []
    for rock, colour in ROCKS.items():
        cells.append(QgsConditionalStyle(f"@value = '{rock}'"))
        cells[-1].setBackgroundColor(QColor(colour))
    layer.conditionalStyles().setFieldStyles("rock", cells)
    return layer


def print_decays(stacks: list[Stack]) -> None:
    fits = [(s.station, s.fit) for s in stacks if s.component == "A" and s.fit and s.fit.tau_ms]
    depth, best = max(fits, key=lambda pair: abs(pair[1].amplitude or 0))
    taus = [s.fit.tau_ms for s in stacks if s.fit and s.fit.tau_ms]
    print(f"Processed {len(stacks)} raw readings; {len(taus)} decay exponentially.")
    print(f"Median tau over the hole: {np.median(taus):.2f} ms")
    print(f"Conductor   found at {depth:g} m, tau {best.tau_ms:.2f} +- {best.tau_err_ms:.2f} ms")
    print(f"            truly at {NEAREST_M:g} m, tau {TAU_MS:.2f} ms")


def print_target(plates: QgsVectorLayer, holes: QgsVectorLayer) -> None:
    frame = frame_of_plates(plates, QgsProject.instance().transformContext())
    plate, ring = read_plates(plates, frame, print)[0], demo_ring()

    def place(shape: Plate | Ring) -> str:
        east, north, up = shape.centre_m
        return (
            f"{east:.0f} E, {north:.0f} N, {up:.0f} m, "
            f"dip {shape.dip:.0f} towards {shape.dip_direction:03.0f}"
        )

    off = np.linalg.norm(plate.centre_m - ring.centre_m)
    print(
        f"Plate       found at {place(plate)}, {plate.length_m:.0f} x {plate.depth_extent_m:.0f} m"
    )
    print(f"            truly at {place(ring)}, a ring {2 * ring.radius_m:g} m across")
    print(
        f"            {off:.0f} m apart, with a stated error of {plate.fit.position_err_m:.0f} m; "
        f"{plate.fit.misfit:.0%} unexplained. {plate.fit.fit_note}"
    )
    hole = next(holes.getFeatures())
    collar, end = vertices_of(hole.geometry())[:, :3]
    depth, off = ring.crossing(collar, (end - collar) / hole["length_m"])
    course = f"azimuth {hole['azimuth']:03.0f}, dip {hole['dip']:.0f}, {hole['length_m']:.0f} m"
    hits = f"{hole['hit_share']:.0%} of the alternatives, at {hole['hit_depth_m']:.0f} m"
    print(f"Proposed    collar {collar[0]:.0f} E, {collar[1]:.0f} N, {course}")
    print(f"            hits {hits}")
    print(f"            truly meets the ring's plane at {depth:.0f} m, {off:.0f} m from its centre")


if __name__ == "__main__":
    headless.finish(main(Path(sys.argv[1]).resolve()))
