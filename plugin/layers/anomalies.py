"""Anomalies as a layer of points."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsPoint,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..decays.anomalies import Anomaly
from .fields import VERSION_FIELD, LayerData, make_features, make_fields

VERSION = 1

# Each field has the name of the attribute that it stores.
_FIELDS = {
    "hole": str,
    "loop": str,
    "from_m": float,
    "to_m": float,
    "peak_m": float,
    "kind": str,
    "tau_ms": float,
    "tau_err_ms": float,
    "tau_min_ms": float,
    "strength": float,
    "base_frequency": float,
    "note": str,
}


def anomalies_layer(
    anomalies: Sequence[Anomaly], crs: QgsCoordinateReferenceSystem | None
) -> LayerData:
    """A point at each peak. One whose station is not placed has a row with no geometry."""
    fields = make_fields({**_FIELDS, VERSION_FIELD: int})
    rows = (({**vars(anomaly), VERSION_FIELD: VERSION}, _point(anomaly)) for anomaly in anomalies)
    crs = QgsCoordinateReferenceSystem() if crs is None else crs
    return LayerData(fields, make_features(fields, rows), QgsWkbTypes.Type.PointZ, crs)


def style_anomalies(layer: QgsVectorLayer) -> None:
    layer.renderer().symbol().setSize(5)


def _point(anomaly: Anomaly) -> QgsGeometry | None:
    if anomaly.position is None:
        return None
    east, north, up = map(float, anomaly.position)
    return QgsGeometry(QgsPoint(east, north, up, wkbType=QgsWkbTypes.Type.PointZ))
