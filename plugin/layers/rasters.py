"""Reading and writing rasters through GDAL, a window at a time."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ..errors import BhtemError
from ..magnetics.grids import Grid, Window
from ..types import Floats


class Raster:
    def __init__(self, layer: QgsRasterLayer) -> None:
        self.layer = layer
        try:
            self._dataset: Any = (
                gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
            )
        except RuntimeError:
            self._dataset = None
        if self._dataset is None:
            raise BhtemError(f"{layer.name()} is not a raster file. Save it as a GeoTIFF.")

    def grids(self) -> list[Grid]:
        """One for each band."""
        shape = (self._dataset.RasterYSize, self._dataset.RasterXSize)
        return [Grid(shape, partial(self._read, n + 1)) for n in range(self._dataset.RasterCount)]

    def write_like(self, path: Path, bands: Iterable[Iterable[tuple[Window, Floats]]]) -> None:
        """A GeoTIFF of real numbers, with this raster's grid, CRS and no-data value."""
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise BhtemError(f"{path.name}: only GeoTIFF can be written. End the name with .tif.")
        failed = BhtemError(f"{path.name} was not written whole. Check the free space on the disk.")
        try:
            gdal.ErrorReset()
            target = self._create(path)
            if target is None:
                raise failed
            for number, tiles in enumerate(bands, 1):
                band = target.GetRasterBand(number)
                for (rows, columns), values in tiles:
                    cells = np.where(np.isnan(values), self._blank(number), values)
                    if band.WriteRaster(
                        *_place(rows, columns), cells.tobytes(), buf_type=gdal.GDT_Float64
                    ):
                        raise failed
            target.FlushCache()
            band = target = None
        except RuntimeError as error:
            raise failed from error
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise failed

    def _create(self, path: Path) -> Any:
        source, first = self._dataset, self._dataset.GetRasterBand(1)
        narrow = first.DataType == gdal.GDT_Float32 or gdal.GetDataTypeSize(first.DataType) <= 16
        size = (source.RasterXSize, source.RasterYSize, source.RasterCount)
        kind = gdal.GDT_Float32 if narrow else gdal.GDT_Float64
        options = ["TILED=YES", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
        target = gdal.GetDriverByName("GTiff").Create(str(path), *size, kind, options)
        if target is None:
            return None
        if transform := source.GetGeoTransform(can_return_null=True):
            target.SetGeoTransform(transform)
        target.SetProjection(source.GetProjection() or self.layer.crs().toWkt())
        for number in range(1, source.RasterCount + 1):
            old, new = source.GetRasterBand(number), target.GetRasterBand(number)
            new.SetUnitType(old.GetUnitType())
            if old.GetMaskFlags() != gdal.GMF_ALL_VALID or self._marked_by_user(number):
                new.SetNoDataValue(self._blank(number))
        return target

    def _blank(self, number: int) -> float:
        stated = self._dataset.GetRasterBand(number).GetNoDataValue()
        return np.nan if stated is None else float(stated)

    def _marked_by_user(self, number: int) -> list[Any]:
        return list(self.layer.dataProvider().userNoDataValues(number))

    def _read(self, number: int, window: Window) -> Floats:
        band, place = self._dataset.GetRasterBand(number), _place(*window)
        try:
            data = band.ReadRaster(*place, buf_type=gdal.GDT_Float64)
            mask = band.GetMaskBand().ReadRaster(*place)
        except RuntimeError:
            data = mask = None
        if data is None or mask is None:
            raise BhtemError(f"{self.layer.name()} is cut short or damaged. Copy it again.")
        values = np.frombuffer(data, float).reshape(place[:1:-1])
        known = np.frombuffer(mask, np.uint8).reshape(values.shape) > 0
        for span in self._marked_by_user(number):
            known &= (values < span.min()) | (values > span.max())
        values = np.where(known & np.isfinite(values), values, np.nan)
        return values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)


def _place(rows: slice, columns: slice) -> tuple[int, int, int, int]:
    return columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
