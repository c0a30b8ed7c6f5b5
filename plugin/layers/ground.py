"""Between a CRS and metres on the ground."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsPointXY,
    QgsUnitTypes,
)

from ..errors import BhtemError
from ..formats.text.decoding import read_text
from ..types import Floats

# UTM itself is up to 0.1% off, and surveyors take it as ground metres.
_TOLERATED_SCALE = 0.003
_WORLD_MAPS = ("merc", "webmerc", "eqc", "mill", "cea")
_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438
_GRIDS = ("utm", "tmerc", "etmerc")


def unit_m(crs: Crs) -> float:
    """Metres in the unit of a CRS, which is also that of its elevations; 1 if it has none."""
    if not crs.isValid() or crs.isGeographic():
        return 1.0
    if "+units=us-ft" in crs.toProj():
        return 1200 / 3937
    metres = QgsUnitTypes.DistanceUnit.DistanceMeters
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), metres))


def known_crs(crs: Crs) -> Crs:
    """Invalid for the placeholders that a GeoPackage holds where it has no CRS."""
    return Crs() if crs.description().lower().startswith("undefined") else crs


def source_crs(source: Any) -> Crs:
    """That of a layer or feature source; invalid if it has none."""
    return known_crs(source.sourceCrs())


def is_world_map(crs: Crs) -> bool:
    """Whether a CRS is one whose coordinates are nowhere ground distances."""
    return crs.isValid() and (crs.isGeographic() or crs.projectionAcronym() in _WORLD_MAPS)


def sidecar_crs(path: Path | None) -> Crs:
    """The CRS in the `.prj` file beside a table; invalid if there is none."""
    if path is None or not path.with_suffix(".prj").is_file():
        return Crs()
    return Crs.fromWkt(read_text(path.with_suffix(".prj")))


def reproject(
    xy: Floats, source: Crs, target: Crs, context: QgsCoordinateTransformContext
) -> Floats:
    """Points of shape (n, 2) in another CRS. They stay as they are if either is unknown."""
    if not source.isValid() or not target.isValid() or source == target:
        return xy
    transform = QgsCoordinateTransform(source, target, context)
    try:
        points = [transform.transform(QgsPointXY(x, y)) for x, y in xy.tolist()]
    except QgsCsException:
        points = []
    moved = np.array([(point.x(), point.y()) for point in points]).reshape(-1, 2)
    if len(moved) < len(xy) or not np.isfinite(moved).all():
        raise BhtemError(
            f"the point {xy[0, 0]:.8g}, {xy[0, 1]:.8g} cannot be taken from "
            f"{source.userFriendlyIdentifier()} to {target.userFriendlyIdentifier()}. "
            "Check that the CRS is the right one."
        )
    return moved


class Ground:
    """Ground metres around one point of a CRS.

    Where the CRS is true to scale they are its own coordinates, and north is its grid north.
    Elsewhere they are measured from the point, and north is true north.
    """

    def __init__(
        self,
        crs: Crs,
        near: Floats,
        context: QgsCoordinateTransformContext,
        *,
        trusted: bool = False,
    ) -> None:
        """`trusted` takes the coordinates as ground distances whatever the scale of the CRS."""
        self.crs, self.context = crs, context
        self.unit_m = unit_m(crs)
        #: What the user should know; empty if there is nothing.
        self.doubt = ""
        self._local: Crs | None = None
        if not crs.isValid():
            return
        if crs.isGeographic() and (abs(near[0]) > 360 or abs(near[1]) > 90):
            raise BhtemError(
                f"{near[0]:.8g}, {near[1]:.8g} is no longitude and latitude. Give the true CRS."
            )
        error = math.inf if is_world_map(crs) else self._scale_error(near)
        if error <= _TOLERATED_SCALE:
            return
        if not is_world_map(crs) and (trusted or crs.projectionAcronym() in _GRIDS or error > 0.2):
            if error > 2 * _TOLERATED_SCALE:
                self.doubt = f"lie far outside the zone of {crs.userFriendlyIdentifier()}"
            return
        lon, lat = reproject(near[None, :2], crs, Crs("EPSG:4326"), context)[0]
        self._local = Crs.fromProj(
            f"+proj=tmerc +lat_0={lat:.9f} +lon_0={lon:.9f} +k=1 +datum=WGS84 +units=m +no_defs"
        )

    @property
    def local_crs(self) -> Crs | None:
        """The CRS made for this point, where the layer's own is not true to scale."""
        return self._local

    @property
    def name(self) -> str:
        """The CRS whose coordinates the metres are; empty if there is none."""
        return self.crs.authid() if self._local is None and self.unit_m == 1 else ""

    def to_metres(self, xy: Floats, crs: Crs | None = None) -> Floats:
        """From this CRS, or from another."""
        if crs is not None:
            xy = reproject(xy, crs, self.crs, self.context)
        if self._local is None:
            return xy * self.unit_m
        return reproject(xy, self.crs, self._local, self.context)

    def from_metres(self, xy_m: Floats, crs: Crs | None = None) -> Floats:
        """To this CRS, or to another."""
        if self._local is None:
            xy = xy_m / self.unit_m
        else:
            xy = reproject(xy_m, self._local, self.crs, self.context)
        return xy if crs is None else reproject(xy, self.crs, crs, self.context)

    def _scale_error(self, near: Floats) -> float:
        """From the chords of two short steps on the ellipsoid; infinite off the map.

        QgsDistanceArea is not used, as it gives NaN for some lines along a meridian or parallel.
        """
        steps = near[:2] + np.array([[0, 0], [100, 0], [0, 100]])
        try:
            lon, lat = np.radians(reproject(steps, self.crs, Crs("EPSG:4326"), self.context)).T
        except BhtemError:
            return math.inf
        radius = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        across, up = radius * np.cos(lat), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
        points = np.column_stack([across * np.cos(lon), across * np.sin(lon), up])
        spans = np.linalg.norm(points[1:] - points[0], axis=1)
        return float(np.abs(spans / (100 * self.unit_m) - 1).max())
