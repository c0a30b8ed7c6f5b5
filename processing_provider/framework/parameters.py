"""Short constructors for parameters. Each takes its name, its label and its help text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

INPUT, OUTPUT, FILES, FOLDER, METHOD, CRS = "INPUT", "OUTPUT", "FILES", "FOLDER", "METHOD", "CRS"
TRAJECTORIES, LOOPS = "TRAJECTORIES", "LOOPS"
GEOPACKAGE = "GEOPACKAGE"
#: In a sink's metadata: formats such as Shapefile are refused before the work, not after it.
LOSSLESS = "lossless"

TABLE = QgsProcessing.SourceType.TypeVector
POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine


def helped(parameter: Any, help: str) -> Any:
    parameter.setHelp(help)
    return parameter


def advanced(parameter: Any) -> Any:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def added(parameter: Any) -> Any:
    """For a parameter that a released algorithm gains.

    QGIS 3.22 calls a saved model invalid if it lacks a parameter that is not optional.
    """
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    return parameter


def source(name: str, label: str, help: str, *, kind: Any = TABLE, optional: bool = False) -> Any:
    return helped(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help)


def field(name: str, label: str, help: str, *, parent: str, several: bool = False) -> Any:
    parameter = QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, allowMultiple=several, optional=True
    )
    return helped(parameter, help)


def choice(name: str, label: str, help: str, options: Sequence[str], default: int = 0) -> Any:
    return helped(QgsProcessingParameterEnum(name, label, options, defaultValue=default), help)


def number(
    name: str,
    label: str,
    help: str,
    default: float | None = None,
    *,
    low: float | None = None,
    high: float | None = None,
    whole: bool = False,
) -> Any:
    """A number; with no default it is optional."""
    kinds = QgsProcessingParameterNumber.Type
    parameter = QgsProcessingParameterNumber(
        name, label, kinds.Integer if whole else kinds.Double, default, default is None
    )
    if low is not None:
        parameter.setMinimum(low)
    if high is not None:
        parameter.setMaximum(high)
    return helped(parameter, help)


def flag(name: str, label: str, help: str, default: bool = False) -> Any:
    return helped(QgsProcessingParameterBoolean(name, label, default), help)


def text(name: str, label: str, help: str, default: str | None = None) -> Any:
    return helped(QgsProcessingParameterString(name, label, default, optional=True), help)


def crs(label: str, help: str) -> Any:
    return helped(QgsProcessingParameterCrs(CRS, label, optional=True), help)


def file(name: str, label: str, help: str, file_filter: str = "All files (*.*)") -> Any:
    parameter = QgsProcessingParameterFile(name, label, optional=True, fileFilter=file_filter)
    return helped(parameter, help)


def files_or_folder(what: str) -> list[Any]:
    """The pair that `Job.files` reads."""
    folder = QgsProcessingParameterFile(
        FOLDER, "Folder", QgsProcessingParameterFile.Behavior.Folder, optional=True
    )
    files = QgsProcessingParameterMultipleLayers(
        FILES, "Files", QgsProcessing.SourceType.TypeFile, optional=True
    )
    return [
        helped(folder, f"A folder that holds {what}. Its subfolders are searched too."),
        helped(files, "Single files, instead of the folder or besides it."),
    ]


def sink(name: str, label: str, help: str, *, kind: Any = TABLE, optional: bool = False) -> Any:
    return helped(QgsProcessingParameterFeatureSink(name, label, kind, optional=optional), help)


def lossless(parameter: Any) -> Any:
    parameter.setMetadata({LOSSLESS: True})
    return parameter


def file_out(
    name: str,
    label: str,
    help: str,
    file_filter: str,
    *,
    optional: bool = False,
    by_default: bool = True,
) -> Any:
    parameter = QgsProcessingParameterFileDestination(name, label, file_filter, optional=optional)
    parameter.setCreateByDefault(by_default)
    return helped(parameter, help)


def figure_out(name: str, label: str, *, optional: bool = False) -> Any:
    kinds = "PNG files (*.png);;SVG files (*.svg);;PDF files (*.pdf)"
    return file_out(name, label, "A picture: PNG, SVG or PDF.", kinds, optional=optional)


def geopackage_out() -> Any:
    """Every algorithm that makes several layers gets this one."""
    help = (
        "Saves all the output layers that are left temporary in this one file, with their "
        "styles. Its other layers are kept. Skipped or temporary, it changes nothing."
    )
    label, kinds = "One GeoPackage for all layers", "GeoPackage files (*.gpkg)"
    return file_out(GEOPACKAGE, label, help, kinds, optional=True, by_default=False)


def folder_out(label: str, help: str) -> Any:
    return helped(QgsProcessingParameterFolderDestination(FOLDER, label), help)


def readings_in() -> Any:
    return source(INPUT, "Readings", "The output of Import readings, Denoise or Correct.")


def readings_out(label: str) -> Any:
    return lossless(sink(OUTPUT, label, "A row for each reading, with the steps applied to it."))


def stacks_in() -> Any:
    return source(INPUT, "Stacks", "The output of Stack, Import stacks or any later step.")


def stacks_out(label: str, kind: Any = TABLE) -> Any:
    return lossless(sink(OUTPUT, label, "A row for each station, component and repeat.", kind=kind))


def layout_out() -> list[Any]:
    holes = "The holes as 3D lines; M is the depth along the hole."
    loops = "The loops; the current flows in the order of the vertices."
    return [
        sink(TRAJECTORIES, "Trajectories", holes, kind=LINES, optional=True),
        sink(LOOPS, "Loops", loops, kind=LINES, optional=True),
    ]
