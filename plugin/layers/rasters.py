"""Reading and writing rasters through GDAL, a window at a time."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer
from scipy.io import netcdf_file

from ..dummies import blanked, find_dummies
from ..errors import BhtemError
from ..magnetics.grids import Grid, Window
from ..types import Floats, Progress

_NO_TRANSFORM = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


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
        self._numbers = range(1, self._dataset.RasterCount + 1)
        self._dummies: dict[int, set[float]] = {number: set() for number in self._numbers}
        self._check_whole()

    def grids(self) -> list[Grid]:
        """One for each band."""
        shape = (self._dataset.RasterYSize, self._dataset.RasterXSize)
        return [Grid(shape, partial(self._read, number)) for number in self._numbers]

    def blank_dummies(self, progress: Progress) -> dict[int, set[float]]:
        """Find each band's undeclared dummies, which from then on are read as no-data."""
        for number, grid in zip(self._numbers, self.grids()):
            windows = grid.windows()
            for index, window in enumerate(windows):
                progress((number - 1 + index / len(windows)) / len(self._numbers))
                self._dummies[number].update(find_dummies(self._stored(number, window)))
        return self._dummies

    def write_like(self, path: Path, bands: Iterable[Iterable[tuple[Window, Floats]]]) -> None:
        """A GeoTIFF of real numbers, with this raster's grid, CRS and no-data value."""
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise BhtemError(f"{path.name}: only GeoTIFF can be written. End the name with .tif.")
        failed = BhtemError(f"{path.name} was not written whole. Check the free space on the disk.")
        blank = self._blank()
        try:
            gdal.ErrorReset()
            target = self._create(path)
            if target is None:
                raise failed
            self._describe(target, blank)
            for number, tiles in enumerate(bands, 1):
                band = target.GetRasterBand(number)
                for (rows, columns), values in tiles:
                    cells = values if blank is None else np.where(np.isnan(values), blank, values)
                    if band.WriteRaster(
                        *_place(rows, columns), cells.tobytes(), buf_type=gdal.GDT_Float64
                    ):
                        raise failed
            target.FlushCache()
        except RuntimeError as error:
            raise failed from error
        finally:
            # This closes the file. A traceback would keep it open, and Windows could not remove it.
            band = target = None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise failed

    def _create(self, path: Path) -> Any:
        source = self._dataset
        kinds = [source.GetRasterBand(number).DataType for number in self._numbers]
        narrow = all(kind == gdal.GDT_Float32 or gdal.GetDataTypeSize(kind) <= 16 for kind in kinds)
        size = (source.RasterXSize, source.RasterYSize, source.RasterCount)
        kind = gdal.GDT_Float32 if narrow else gdal.GDT_Float64
        options = ["TILED=YES", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
        return gdal.GetDriverByName("GTiff").Create(str(path), *size, kind, options)

    def _describe(self, target: Any, blank: float | None) -> None:
        """Give the target this raster's place on the map, its units and its no-data value."""
        source, points = self._dataset, self._dataset.GetGCPs()
        crs = source.GetProjection() or source.GetGCPProjection() or self.layer.crs().toWkt()
        transform = source.GetGeoTransform(can_return_null=True)
        if points and transform in (None, _NO_TRANSFORM):
            # Control points that a plain grid fits within a quarter of a cell become that grid.
            transform = gdal.GCPsToGeoTransform(points, 0)
        if points and not transform:
            target.SetGCPs(points, crs)
        else:
            target.SetProjection(crs)
        if transform:
            target.SetGeoTransform(transform)
        for number in self._numbers:
            band = target.GetRasterBand(number)
            band.SetUnitType(source.GetRasterBand(number).GetUnitType())
            if blank is not None:
                band.SetNoDataValue(blank)

    def _blank(self) -> float | None:
        """A GeoTIFF has one no-data value for all bands: theirs if they agree, or else NaN."""
        bands = [self._dataset.GetRasterBand(number) for number in self._numbers]
        stated = {band.GetNoDataValue() for band in bands}
        if len(stated) == 1 and None not in stated:
            return float(stated.pop())
        masked = any(band.GetMaskFlags() != gdal.GMF_ALL_VALID for band in bands)
        marked = any(self._marked_by_user(n) or self._dummies[n] for n in self._numbers)
        return np.nan if masked or marked else None

    def _marked_by_user(self, number: int) -> list[Any]:
        return list(self.layer.dataProvider().userNoDataValues(number))

    def _check_whole(self) -> None:
        """Refuse a file that ends early, before an output of its stated size is made."""
        if _is_padded_with_zeros(self._dataset):
            raise self._cut_short()
        for number in self._numbers:
            self._stored(number, (slice(0, 1), slice(0, 1)))

    def _cut_short(self) -> BhtemError:
        name = Path(self.layer.source()).name or self.layer.name()
        return BhtemError(f"{name} is cut short or damaged. Copy it from its source again.")

    def _read(self, number: int, window: Window) -> Floats:
        band = self._dataset.GetRasterBand(number)
        values = blanked(self._stored(number, window), self._dummies[number])
        return values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)

    def _stored(self, number: int, window: Window) -> Floats:
        """Before any scale and offset; NaN for declared no-data."""
        band, place = self._dataset.GetRasterBand(number), _place(*window)
        try:
            data = band.ReadRaster(*place, buf_type=gdal.GDT_Float64)
            mask = band.GetMaskBand().ReadRaster(*place)
        except RuntimeError:
            data = mask = None
        if data is None or mask is None:
            raise self._cut_short()
        values = np.frombuffer(data, float).reshape(place[:1:-1])
        known = np.frombuffer(mask, np.uint8).reshape(values.shape) > 0
        for span in self._marked_by_user(number):
            known &= (values < span.min()) | (values > span.max())
        return np.where(known & np.isfinite(values), values, np.nan)


def _is_padded_with_zeros(source: Any) -> bool:
    """Whether an uncompressed file ends early, in the formats where GDAL makes up what it lacks."""
    driver, files = source.GetDriver().ShortName, source.GetFileList() or []
    if driver == "netCDF" and files and Path(files[0]).is_file():
        return _netcdf_ends_early(Path(files[0]))
    if driver != "ENVI" or source.GetMetadataItem("file_compression", "ENVI") == "1":
        return False
    cells = source.RasterXSize * source.RasterYSize * source.RasterCount
    size = cells * gdal.GetDataTypeSize(source.GetRasterBand(1).DataType) // 8
    header = int(source.GetMetadataItem("header_offset", "ENVI") or 0)
    return gdal.VSIStatL(files[0]).size < header + size


def _netcdf_ends_early(path: Path) -> bool:
    """For the classic formats. scipy maps each variable to its place in the file, reading none."""
    with path.open("rb") as file:
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return False
        file.seek(0)
        try:
            netcdf_file(file, mmap=True).close()
        except ValueError:
            return True
    return False


def _place(rows: slice, columns: slice) -> tuple[int, int, int, int]:
    return columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
