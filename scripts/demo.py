"""Make the demo survey, process it, and leave a GeoPackage, a project and a profile picture."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import headless
import numpy as np
from qgis.core import QgsProject, QgsReferencedRectangle, QgsVectorLayer

from bhtem.plugin.figures.canvas import LIGHT, new_figure, save_figure
from bhtem.plugin.figures.profiles import draw_profiles
from bhtem.plugin.figures.survey import surveys_of
from bhtem.plugin.layers import styles
from bhtem.plugin.layers.stacks import read_stacks
from bhtem.plugin.synthetic.survey import NEAREST_M, TAU_MS

#: From the bottom of the map up.
STYLES = {
    "Loops": styles.style_loops,
    "Trajectories": styles.style_trajectories,
    "Recorders": styles.style_recorders,
    "Stations": styles.style_stations,
}


def main(folder: Path) -> int:
    headless.start()
    import processing

    package, survey = folder / "demo.gpkg", folder / "survey"
    package.unlink(missing_ok=True)
    shutil.rmtree(survey, ignore_errors=True)
    uri = {name: f"{package}|layername={name}" for name in STYLES}
    processing.run("bhtem:demosurvey", {"FOLDER": str(survey)})
    outputs = {
        "OUTPUT": uri["Stations"],
        "TRAJECTORIES": uri["Trajectories"],
        "LOOPS": uri["Loops"],
    }
    processing.run("bhtem:processsurvey", {"FOLDER": str(survey), **outputs})
    processing.run(
        "bhtem:noisespectra", {"FOLDER": str(survey / "tunnel"), "OUTPUT": uri["Recorders"]}
    )

    layers = {name: QgsVectorLayer(uri[name], name, "ogr") for name in STYLES}
    project, extent = QgsProject.instance(), layers["Loops"].extent()
    for name, layer in layers.items():
        STYLES[name](layer)
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
        extent.combineExtentWith(layer.extent())
    project.setCrs(layers["Stations"].crs())
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(extent.buffered(90), project.crs())
    )
    if not project.write(str(folder / "demo.qgz")):
        print(f"{folder / 'demo.qgz'} cannot be written: {project.error()}")
        return 1
    stacks, figure = read_stacks(layers["Stations"], print), new_figure(8, 7)
    draw_profiles(figure, surveys_of(stacks)[0], LIGHT)
    save_figure(figure, folder / "profile.png")

    fits = [(s.station, s.fit) for s in stacks if s.component == "A" and s.fit and s.fit.tau_ms]
    depth, best = max(fits, key=lambda pair: abs(pair[1].amplitude or 0))
    taus = [s.fit.tau_ms for s in stacks if s.fit and s.fit.tau_ms]
    print(f"Processed {len(stacks)} raw readings; {len(taus)} decay exponentially.")
    print(f"Conductor   found at {depth:g} m, tau {best.tau_ms:.2f} +- {best.tau_err_ms:.2f} ms")
    print(f"            truly at {NEAREST_M:g} m, tau {TAU_MS:.2f} ms")
    print(f"Median tau over the hole: {np.median(taus):.2f} ms")
    print(f"In {folder}: demo.qgz (open it in QGIS), demo.gpkg, profile.png and survey/")
    return 0


if __name__ == "__main__":
    headless.finish(main(Path(sys.argv[1]).resolve()))
