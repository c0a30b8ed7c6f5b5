"""Writing a layer to a new file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsFeature, QgsFields, QgsVectorFileWriter

from ...errors import BhtemError
from ...formats.text.tables import safe_cell
from ..fields import LayerData
from .gdal_errors import write_error, writing

_LOSSY = (".shp", ".dbf", ".tab", ".mif", ".dxf", ".kml", ".gpx", ".dgn")
#: Files of the same stem that describe a file of this kind, and that a new one may not have.
_COMPANIONS = {".csv": (".csvt",), ".shp": (".prj", ".qpj", ".qix", ".sbn", ".sbx")}


def check_format(path: Path, *, lossless: bool) -> None:
    if not QgsVectorFileWriter.driverForExtension(path.suffix):
        raise BhtemError(f"{path.name}: QGIS cannot write this kind of file. Use .gpkg.")
    if lossless and path.suffix.lower() in _LOSSY:
        raise BhtemError(
            f"{path.name}: this format cuts names and text and rounds small numbers. "
            "Save the layer as a GeoPackage (.gpkg)."
        )


def companions(path: Path) -> list[Path]:
    """Files of the same stem that would describe the new file wrongly."""
    found = [path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ())]
    if path.suffix.lower() == ".csv" and found[0].exists() and not has_shapefile(path):
        # With column types beside it, the old file was a layer, and the CRS was its own.
        found.append(path.with_suffix(".prj"))
    if path.suffix.lower() in (".tif", ".tiff") and path.exists():
        # Only GDAL can tell whether Erdas overviews and a world file are this raster's.
        listed = map(Path, _files_of_raster(path))
        found += [file for file in listed if file.suffix.lower() in (".aux", ".rrd", ".tfw")]
    return found


def has_shapefile(path: Path) -> bool:
    """Whether the .prj of this stem is a Shapefile's."""
    return path.with_suffix(".shp").exists()


def add_features(sink: Any, data: LayerData, name: str) -> int:
    """Add all features to a sink, and count them."""
    count = 0
    for feature in data.features:
        count += 1
        if not sink.addFeature(feature):
            raise write_error(f"{name}, row {count},", sink.lastError())
    return count


def write_layer(
    path: Path, table: str, data: LayerData, transforms: QgsCoordinateTransformContext
) -> None:
    """Write a file, or one more table of a GeoPackage. The file is closed afterwards."""
    check_format(path, lossless=data.lossless)
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerName, options.fileEncoding = table, "UTF-8"
    crs = data.crs
    if options.driverName == "CSV":
        options.layerOptions = ["CREATE_CSVT=YES", "GEOMETRY=AS_WKT"]
        data = _for_csv(data)
    if options.driverName == "GPKG" and path.exists():
        actions = QgsVectorFileWriter.ActionOnExistingFile
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer
    if options.driverName == "GPKG" and not crs.isValid():
        # Left to itself, the format says that an unknown CRS is in degrees.
        crs = crs.fromWkt('LOCAL_CS["Undefined Cartesian SRS"]')
    with writing(path.name):
        writer = QgsVectorFileWriter.create(
            str(path), data.fields, data.wkb_type, crs, transforms, options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise write_error(path.name, writer.errorMessage())
            count = add_features(writer, data, path.name)
        finally:
            del writer
        # The writer closes the file without a word if the disk has filled meanwhile.
        if count and _count_rows(path, table) != count:
            raise write_error(path.name, "")


def _count_rows(path: Path, table: str) -> int:
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    if dataset is None:
        return 0
    layer = dataset.GetLayerByName(table) if dataset.GetLayerCount() > 1 else dataset.GetLayer(0)
    return 0 if layer is None else int(layer.GetFeatureCount())


def _for_csv(data: LayerData) -> LayerData:
    """With text that no spreadsheet runs as a formula; `from_attribute` takes the mark off."""
    # A layer read from CSV has its geometry as a field too, which is now out of date.
    kept = [field for field in data.fields if not (data.spatial and field.name() == "WKT")]
    fields = QgsFields()
    for field in kept:
        fields.append(field)
    indexes = [data.fields.indexOf(field.name()) for field in kept]

    def marked() -> Iterator[QgsFeature]:
        for feature in data.features:
            values = feature.attributes()
            cells = (values[index] for index in indexes)
            row = QgsFeature(fields)
            row.setAttributes([safe_cell(v) if isinstance(v, str) else v for v in cells])
            row.setGeometry(feature.geometry())
            yield row

    return replace(data, fields=fields, features=marked())


def _files_of_raster(path: Path) -> list[str]:
    try:
        with writing(path.name):
            dataset = gdal.Open(str(path))
            return [] if dataset is None else list(dataset.GetFileList())
    except BhtemError:
        return []
