"""Every algorithm and model once, given only what has no default.

As a script, `tour.py DEMO FOLDER EARLIER` takes the tour in a Python without PyWavelets.
"""

import os
import shutil
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.modules["pywt"] = None

import numpy as np
import trials
from osgeo import gdal
from samples import PEM

import support


def write_inputs(demo, folder):
    (folder / "tunnel").mkdir()
    for path in (demo / "tunnel").glob("[QD]*_Ex.Z3D"):
        shutil.copy(path, folder / "tunnel")
    trials.small_survey(folder / "raw")
    (folder / "dump.PEM").write_text(PEM.replace("True", "False"), "utf-8")
    rng, field = np.random.default_rng(0), trials.two_prisms(70)
    np.savetxt(folder / "profile.csv", rng.normal(field, 2), header="nt,", comments="")
    grid = gdal.GetDriverByName("GTiff").Create(
        str(folder / "grid.tif"), 70, 70, 1, gdal.GDT_Float64
    )
    grid.SetGeoTransform((5e5, 1, 0, 5e6, 0, -1))
    grid.GetRasterBand(1).WriteRaster(
        0, 0, 70, 70, rng.normal(np.outer(field, field) / 30).tobytes()
    )


def itinerary(demo, folder):
    """The parameters of each algorithm, in an order in which its inputs are in `folder`."""

    def made(name, output="OUTPUT", ending="gpkg"):
        return folder / name / f"{output}.{ending}"

    stations, plates = made("processsurvey"), made("fitplates")
    tables = {"COLLARS": demo / "collars.csv", "SURVEYS": demo / "surveys.csv"}
    recordings = {"FOLDER": folder / "tunnel"}
    return {
        "demosurvey": {},
        "importreadings": {"FOLDER": folder / "raw"},
        "denoise": {"INPUT": made("importreadings")},
        "correct": {"INPUT": made("denoise")},
        "stack": {"INPUT": made("correct")},
        "exporttransients": {"INPUT": made("correct")},
        "comparedenoisers": {"INPUT": made("importreadings")},
        "trainautoencoder": {"INPUT": made("correct")},
        "desurvey": tables,
        "importloops": {"FILES": [demo / "loop.csv"]},
        "linkstations": {"INPUT": made("stack"), "TRAJECTORIES": made("desurvey")},
        "timeconstants": {"INPUT": made("stack")},
        "importstacks": {"FILES": [folder / "dump.PEM"]},
        "derotate": {"INPUT": made("importstacks")},
        "averagerepeats": {"INPUT": made("stack")},
        "normalise": {"INPUT": made("stack")},
        "processsurvey": {"FOLDER": demo},
        "exportstacks": {"INPUT": stations},
        "holereport": {"INPUT": stations},
        "findanomalies": {"INPUT": stations},
        "fitplates": {"INPUT": stations},
        "modelplates": {"INPUT": stations, "PLATES": plates},
        "proposehole": {"PLATES": plates},
        "exportplates": {"INPUT": plates},
        "importplates": {"FILES": [made("exportplates", ending="pte")]},
        "noisespectra": recordings,
        "alignclocks": recordings,
        "scalogram": {"FILES": sorted((folder / "tunnel").iterdir())[:1]},
        "plansurvey": {"INPUT": made("noisespectra", "SPECTRA")},
        "denoiseprofile": {"INPUT": folder / "profile.csv", "FIELDS": ["nt"]},
        "denoisegrid": {"INPUT": folder / "grid.tif"},
        "Raw folder to linked stations": {"FOLDER": demo, **tables},
        "Receiver dump to Maxwell file": {"FILES": [folder / "dump.PEM"]},
        "Recorders to noise map": recordings,
        "Folder to proposed hole": {"FOLDER": folder / "exportstacks"},
    }


def take_tour(demo, folder, earlier):
    """Write all outputs into `folder`. Inputs that an algorithm makes are those of `earlier`."""
    provider = support.load_provider()
    for name, parameters in itinerary(demo, earlier).items():
        (folder / name).mkdir()
        outputs = {}
        for output in provider.algorithm(name).destinationParameterDefinitions():
            path = folder / name / output.name().rpartition(":")[2]
            if output.type() != "folderDestination":
                path = path.with_suffix(f".{output.defaultFileExtension()}")
            outputs[output.name()] = path if output.createByDefault() else None
        support.run(name, **parameters, **outputs)


if __name__ == "__main__":
    take_tour(*map(Path, sys.argv[1:]))
    # QGIS can crash while Python tears it down.
    os._exit(0)
