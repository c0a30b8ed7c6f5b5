"""Denoise grid and Denoise profile on dummies, control points and files that are cut short."""

from pathlib import Path

import numpy as np
import pytest
from mapping import UTM
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRasterLayer

from bhtem.plugin.errors import Cancelled
from bhtem.plugin.layers.rasters import Raster
from support import rows

GROUND = np.random.default_rng(0).normal(50, 2, (24, 32))
PLACE = (500_000, 2, 0, 5_350_000, 0, -2)


def grid(path, values=GROUND, *, points=(), blank=None, driver="GTiff"):
    made = gdal.GetDriverByName(driver).Create(str(path), 32, 24, 1, gdal.GDT_Float32)
    if points:
        made.SetGCPs(points, QgsCoordinateReferenceSystem(UTM).toWkt())
    else:
        made.SetGeoTransform(PLACE)
    if blank is not None:
        made.GetRasterBand(1).SetNoDataValue(blank)
    made.GetRasterBand(1).WriteRaster(0, 0, 32, 24, values.astype("f4").tobytes())
    return path


def denoised(run, path, **options):
    """The output, its bands with NaN for no-data, and the warnings."""
    result = run("denoisegrid", INPUT=path, DIRECTION=0, **options)
    output, bands = gdal.Open(result["OUTPUT"]), []
    for band in map(output.GetRasterBand, range(1, output.RasterCount + 1)):
        known = np.frombuffer(band.GetMaskBand().ReadRaster(), "u1") > 0
        assert np.isfinite(np.frombuffer(band.ReadRaster(), "f4")[known]).all()
        bands.append(np.where(known, np.frombuffer(band.ReadRaster(), "f4"), np.nan))
    return output, np.reshape(bands, (-1, 24, 32)), result.warnings


def holed(dummy, cells=np.s_[5:9, 10:20]):
    values = GROUND.copy()
    values[cells] = dummy
    return values


@pytest.mark.parametrize("dummy", [-1e32, -9999])
def test_undeclared_dummies_are_as_declared_ones(run, tmp_path, dummy):
    _, declared, quiet = denoised(run, grid(tmp_path / "a.tif", holed(dummy), blank=dummy))
    _, found, warnings = denoised(run, grid(tmp_path / "b.tif", holed(dummy)))
    assert np.array_equal(found, declared, equal_nan=True)
    assert np.array_equal(np.isnan(found[0]), holed(0) == 0)
    assert (quiet, f"{dummy:g} was taken as a dummy" in warnings) == ("", True)
    assert np.isfinite(denoised(run, tmp_path / "b.tif", KEEP_DUMMIES=True)[1]).all()


def test_no_data_that_differs_by_band(run, tmp_path):
    values = [holed(-5), holed(0, np.s_[:3])]
    parts = [str(grid(tmp_path / f"{n}.tif", values[n], blank=(-5, 0)[n])) for n in (0, 1)]
    gdal.BuildVRT(str(tmp_path / "both.vrt"), parts, separate=True).FlushCache()
    assert np.array_equal(np.isnan(denoised(run, tmp_path / "both.vrt")[1]), np.less(values, 1))


@pytest.mark.parametrize("warp_m", [0, 9])
def test_a_raster_placed_by_control_points_stays_there(run, tmp_path, warp_m):
    points = [
        gdal.GCP(500_000 + 2 * x + warp_m * (x * y > 0), 5_350_000 - 2 * y, 0, x, y)
        for x in (0, 32)
        for y in (0, 24)
    ]
    output, _, _ = denoised(run, grid(tmp_path / "a.tif", points=points))
    before, after = QgsRasterLayer(str(tmp_path / "a.tif")), QgsRasterLayer(output.GetDescription())
    assert after.crs().authid() == UTM
    if warp_m:
        assert after.extent() == before.extent()
    else:
        assert output.GetGeoTransform() == pytest.approx(PLACE, abs=1e-6)


@pytest.mark.parametrize("name", ["huge.asc", "small.asc", "a.tif", "a.img", "a.nc"])
def test_a_grid_that_is_cut_short_is_called_so(run, tmp_path, name):
    path, size = tmp_path / name, 900_000 if name == "huge.asc" else 4
    if path.suffix == ".asc":
        head = f"ncols {size}\nnrows {size}\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
        path.write_text(head + "1 2 3 4\n5 6 7 8\n")
    else:
        driver = {".tif": "GTiff", ".img": "ENVI", ".nc": "netCDF"}[path.suffix]
        gdal.Translate(str(path), str(grid(tmp_path / "whole.tif")), format=driver)
        assert np.isfinite(denoised(run, path)[1]).all()
        path.write_bytes(path.read_bytes()[: -2000 if driver == "GTiff" else -8])
    before = path.read_bytes()
    with pytest.raises(QgsProcessingException, match=f"{name} is cut short"):
        run("denoisegrid", INPUT=path)
    assert path.read_bytes() == before


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="open files are listed by Linux")
def test_a_cancelled_grid_is_closed_while_its_traceback_lives(qgis_app, tmp_path):
    def tiles():
        yield (slice(0, 24), slice(0, 32)), GROUND
        raise Cancelled

    raster = Raster(QgsRasterLayer(str(grid(tmp_path / "a.tif"))))
    with pytest.raises(Cancelled) as stopped:
        raster.write_like(tmp_path / "b.tif", [tiles()])
    assert stopped.tb is not None
    assert tmp_path / "b.tif" not in [path.resolve() for path in Path("/proc/self/fd").iterdir()]


def test_dummies_in_a_profile_are_as_empty_cells(run, tmp_path):
    def profile(cell):
        cells = [cell if n in (7, 20) else f"{value:.2f}" for n, value in enumerate(GROUND[0])]
        path = tmp_path / f"line{len(cell)}.csv"
        path.write_text("x,mag\n" + "\n".join(f"{n},{text}" for n, text in enumerate(cells)))
        result = run("denoiseprofile", INPUT=path, FIELDS=["mag"], ORDER_FIELD="x")
        return [row["mag_denoised"] for row in rows(result["OUTPUT"])], result.warnings

    values, warnings = profile("-99999")
    assert (values, "") == profile("") == profile("*")
    assert values.count(None) == 2
    assert "mag: -99999 was taken as a dummy" in warnings
