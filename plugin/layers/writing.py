"""Writing layers to files without harming what is already there."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsDataSourceUri, QgsVectorFileWriter

from ..errors import BhtemError
from ..formats.staging import scratch_folder, staged_file
from .fields import LayerData

_LOSSY = (".shp", ".dbf", ".tab", ".mif", ".dxf", ".kml", ".gpx", ".dgn")


@dataclass(frozen=True)
class Destination:
    """A file, and the layer in it."""

    path: Path
    layer: str

    @property
    def is_geopackage(self) -> bool:
        return self.path.suffix.lower() == ".gpkg"

    @property
    def uri(self) -> str:
        """What QGIS opens: the plain path wherever that means this layer and no other."""
        if self.is_geopackage and _layer_names(self.path) != [self.path.stem]:
            return f"{self.path}|layername={self.layer}"
        return str(self.path)


def file_destination(text: str) -> Destination | None:
    """The file that a Processing destination names; None for memory and databases."""
    if text.startswith("ogr:") and "dbname=" in text:
        uri = QgsDataSourceUri(text[4:])
        path = Path(uri.database())
        return Destination(path, uri.table() or path.stem)
    if text == "TEMPORARY_OUTPUT" or re.match(r"(?!ogr:)\w{2,}:", text):
        return None
    name, _, layer = text.removeprefix("ogr:").partition("|layername=")
    path = Path(name if Path(name).suffix else f"{name}.gpkg")
    return Destination(path, layer or path.stem)


def add_features(sink: Any, data: LayerData, name: str) -> int:
    """Add all features to a sink, and count them."""
    count = 0
    for count, feature in enumerate(data.features, 1):
        if not sink.addFeature(feature):
            raise BhtemError(
                f"{name}: row {count} could not be written ({sink.lastError()}). "
                "Check the free space on the disk."
            )
    return count


@contextmanager
def staged_layer(
    destination: Destination, data: LayerData, transforms: QgsCoordinateTransformContext
) -> Iterator[None]:
    """Write a layer aside now, and put it in place if the block succeeds.

    In an existing GeoPackage only the layer of that name is replaced, in one transaction.
    """
    path = destination.path
    if data.lossless and path.suffix.lower() in _LOSSY:
        raise BhtemError(
            f"{path.name}: this format cuts names and text and rounds small numbers. "
            "Save the layer as a GeoPackage (.gpkg)."
        )
    if not destination.is_geopackage:
        with staged_file(path) as scratch:
            _write(scratch, destination.layer, data, transforms)
            yield
        return
    if path.exists() and path.stat().st_size and _layer_names(path) is None:
        raise BhtemError(f"{path.name} exists and is not a GeoPackage. Choose another name.")
    with scratch_folder(path.parent) as folder:
        _write(folder / path.name, destination.layer, data, transforms)
        yield
        if path.exists() and path.stat().st_size:
            _copy_layer(folder / path.name, destination)
        else:
            (folder / path.name).replace(path)


def _write(
    path: Path, layer: str, data: LayerData, transforms: QgsCoordinateTransformContext
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerName = layer
    options.fileEncoding = "UTF-8"
    if not options.driverName:
        raise BhtemError(f"{path.name}: QGIS cannot write this kind of file. Use .gpkg.")
    if options.driverName == "CSV":
        options.layerOptions = ["CREATE_CSVT=YES"]
    crs = data.crs
    if options.driverName == "GPKG" and not crs.isValid():
        # Left to itself, the format says that an unknown CRS is in degrees.
        crs = crs.fromWkt('LOCAL_CS["Undefined Cartesian SRS"]')
    writer = QgsVectorFileWriter.create(
        str(path), data.fields, data.wkb_type, crs, transforms, options
    )
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise BhtemError(
                f"{path.name} cannot be written ({writer.errorMessage()}). "
                "Check the folder's permissions and the free space on its disk."
            )
        count = add_features(writer, data, path.name)
    finally:
        del writer
    # The writer closes the file without a word if the disk has filled meanwhile.
    written = _open(path)
    if count and (written is None or written.GetLayer(0).GetFeatureCount() != count):
        raise BhtemError(f"{path.name} was not written whole. Check the free space on the disk.")


def _open(path: Path, flags: int = 0) -> Any:
    try:
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | flags)
    except RuntimeError:
        return None
    return dataset


def _layer_names(path: Path) -> list[str] | None:
    # A GeoPackage that holds only rasters opens only when they are asked for.
    dataset = _open(path, gdal.OF_RASTER)
    if dataset is None:
        return None
    return [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]


def _copy_layer(scratch: Path, destination: Destination) -> None:
    target = _open(destination.path, gdal.OF_UPDATE)
    options = ["-overwrite", "-ds_transaction", "-gt", "unlimited", "-nln", destination.layer]
    try:
        done = target is not None and gdal.VectorTranslate(target, str(scratch), options=options)
    except RuntimeError:
        done = False
    if not done:
        raise BhtemError(
            f"{destination.path.name}: the layer {destination.layer} cannot be written. "
            "Close the file in other programs and check the free space on the disk."
        )
