"""Small tables and layers for the tests of holes and loops."""

from dataclasses import replace

import trials
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
)

from bhtem.plugin.layers.geometry.holes import vertices_of
from support import layer_of

UTM = "EPSG:32617"


def written(tmp_path, **texts):
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return {name: tmp_path / f"{name}.csv" for name in texts}


def shapes(kind, crs, *wkts, field="loop", name="Loop 1"):
    layer = QgsVectorLayer(f"{kind}?crs={crs}&field={field}:string", "shapes", "memory")
    for wkt in wkts:
        feature = QgsFeature(layer.fields())
        feature.setAttributes([name])
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        layer.dataProvider().addFeature(feature)
    return layer


def moved(x, y, source, target):
    systems = map(QgsCoordinateReferenceSystem, (source, target))
    return tuple(
        QgsCoordinateTransform(*systems, QgsProject.instance()).transform(QgsPointXY(x, y))
    )


def stations(*depths, **changes):
    first = replace(trials.linked_hole(1)[0], placement=None, **changes)
    return layer_of([replace(first, station=depth) for depth in depths], None)


def lines(layer):
    return {feature["hole"]: vertices_of(feature.geometry()) for feature in layer.getFeatures()}
