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

from ..decays.anomalies import EDGE, IN_HOLE, OFF_HOLE, Anomaly
from .fields import VERSION_FIELD, LayerData, make_features, make_fields
from .styles import marker, set_labels, set_rules
from .styles_3d import show_points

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
_LOOKS = {
    OFF_HOLE: ("star", "#e0002a"),
    IN_HOLE: ("square", "#009e73"),
    EDGE: ("pentagon", "#0072b2"),
}
_LABEL = (
    '"peak_m" || \' m, \' || coalesce(round("tau_ms", 1 - floor(log10("tau_ms"))), '
    "'> ' || floor(\"tau_min_ms\")) || ' ms'"
)


def anomalies_layer(
    anomalies: Sequence[Anomaly], crs: QgsCoordinateReferenceSystem | None
) -> LayerData:
    """A point at each peak. One whose station is not placed has a row with no geometry."""
    fields = make_fields({**_FIELDS, VERSION_FIELD: int})
    rows = (({**vars(anomaly), VERSION_FIELD: VERSION}, _point(anomaly)) for anomaly in anomalies)
    crs = QgsCoordinateReferenceSystem() if crs is None else crs
    return LayerData(fields, make_features(fields, rows), QgsWkbTypes.Type.PointZ, crs)


def style_anomalies(layer: QgsVectorLayer) -> None:
    """A shape for each kind, labelled with the depth and the time constant."""
    rules = [(f"\"kind\" = '{kind}'", kind, *look) for kind, look in _LOOKS.items()]
    set_rules(
        layer, [(test, kind, marker(shape, colour, 5)) for test, kind, shape, colour in rules]
    )
    show_points(layer, [(test, kind, colour, 6.0) for test, kind, _, colour in rules])
    set_labels(layer, _LABEL, "#202020", distance=3.5)


def _point(anomaly: Anomaly) -> QgsGeometry | None:
    if anomaly.position is None:
        return None
    east, north, up = map(float, anomaly.position)
    return QgsGeometry(QgsPoint(east, north, up, wkbType=QgsWkbTypes.Type.PointZ))
