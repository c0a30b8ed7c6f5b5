from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination, QgsProcessingParameterRasterLayer

from ...plugin.layers.rasters import Raster
from ...plugin.magnetics.grids import DIRECTIONS, Grid, Window, denoise_tiles, grid_noise
from ...plugin.types import Floats
from ...plugin.wording import significant
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.dummies import KEEP_DUMMIES, keep_dummies, report_dummies
from ..steps.spinning_settings import spinning_parameters, spinning_settings

# The share of the run that goes to the search for dummies.
_SEARCH = 0.03


class DenoiseGrid(Algorithm):
    """Removes random noise from a raster, such as a magnetic grid, by cycle spinning.

    Sharp anomalies keep their shape. No-data, the CRS and the cell size are preserved, and a big
    raster is done in tiles that leave no seam. Subtract the result from the input to see what was
    removed: if it shows features, lower the noise level. Dummies such as -9999 that the file does
    not declare become no-data too, with a warning.
    """

    TITLE, GROUP = "Denoise grid", "profiles"

    def define(self) -> list[Any]:
        direction = (
            "The published method works along the survey lines. Two dimensions keep weak linear "
            "features best."
        )
        return [
            p.helped(
                QgsProcessingParameterRasterLayer(p.INPUT, "Raster"), "Every band is denoised."
            ),
            p.choice("DIRECTION", "Direction", direction, list(DIRECTIONS), 2),
            *spinning_parameters(),
            keep_dummies(),
            p.helped(
                QgsProcessingParameterRasterDestination(p.OUTPUT, "Denoised grid"), "A GeoTIFF."
            ),
        ]

    def work(self, job: Job) -> None:
        raster, settings = Raster(job.raster(p.INPUT)), spinning_settings(job)
        if not job.flag(KEEP_DUMMIES):
            for number, dummies in raster.blank_dummies(job.phase(0, _SEARCH)).items():
                report_dummies(job, f"{raster.layer.name()}, band {number}", dummies)
        progress = job.phase(_SEARCH, 1)
        grids, axes = raster.grids(), list(DIRECTIONS.values())[job.choice("DIRECTION")]

        def tiles(band: int, grid: Grid) -> Iterator[tuple[Window, Floats]]:
            sigma = job.optional_number("SIGMA") or grid_noise(grid, axes)
            (job.info if sigma else job.warn)(
                f"Band {band + 1}: a noise level of {significant(sigma)} was used."
            )
            count = len(grid.windows())
            made = denoise_tiles(grid, sigma, settings, axes, job.optional_number("OUTLIERS"))
            for index, tile in enumerate(made, 1):
                progress((band + index / count) / len(grids))
                yield tile

        raster.write_like(job.output_file(p.OUTPUT), (tiles(*pair) for pair in enumerate(grids)))
