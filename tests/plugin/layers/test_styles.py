"""What the map shows, in two dimensions and in three."""

from dataclasses import replace

import pytest
from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsRenderContext,
    QgsVectorLayer,
)
from trials import linked_hole

from bhtem.plugin.layers import styles, styles_3d
from bhtem.plugin.stacks.stack import DecayFit
from support import ROOT, layer_of, rows

pytestmark = pytest.mark.usefixtures("provider")


def drawn(layer):
    """The legend's label and the colour of each feature; None if it is not drawn."""
    context, renderer = QgsRenderContext(), layer.renderer()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        rules = renderer.rootRule().rulesForFeature(feature, context)
        assert len(rules) <= 1
        found.append((rules[0].label(), rules[0].symbol().color().name()) if rules else None)
    renderer.stopRender(context)
    return found


def styled(*fits, **changes):
    stack = linked_hole(1)[0]
    layer = layer_of([replace(stack, fit=fit, **changes) for fit in fits])
    styles.style_stations(layer)
    return layer


def station(decay, tau=None):
    """The row's own fit says something else."""
    return DecayFit("exponential", 3.0, station_decay=decay, station_tau_ms=tau)


def test_stations_are_coloured_by_the_stations_tau():
    # The last row is as format version 1 wrote it.
    fits = [station("exponential", tau) for tau in (0.2, 3.0, 40.0)] + [DecayFit("exponential", 40)]
    ranks = [styles.TAU_COLOURS.index(colour) for _, colour in drawn(styled(*fits))]
    assert ranks == [0, 2, 4, 4]


def test_each_kind_of_decay_has_its_class():
    layer = styled(*map(station, ("slow", "early", "power", "noise")))
    assert [label for label, _ in drawn(layer)] == [
        "too slow to measure",
        "early windows only",
        "power law",
        "noise",
    ]
    assert drawn(styled(station("slow"), rejected=True)) == [None]


def test_a_layer_of_the_first_release_is_coloured_by_its_own_tau():
    layer = QgsVectorLayer(str(ROOT / "tests/stored/1/stations.geojson"), "", "ogr")
    styles.style_stations(layer)
    assert [colour for _, colour in drawn(layer)] == [styles.TAU_COLOURS[2]]


def test_the_quietest_recorder_stands_out(tunnel):
    layer = tunnel["OUTPUT"].materialize(QgsFeatureRequest())
    styles.style_recorders(layer)
    brightest = [
        row["recorder"]
        for row, (_, colour) in zip(rows(layer), drawn(layer))
        if colour == styles.NOISE_COLOURS[0]
    ]
    assert brightest == ["Quiet drift"]


def layers_of_each_kind():
    lines = [QgsVectorLayer("LineStringZ?field=hole:string", "", "memory") for _ in range(2)]
    styles.style_trajectories(lines[0])
    styles.style_loops(lines[1])
    plates = QgsVectorLayer("PolygonZ", "", "memory")
    styles_3d.show_surfaces(plates, "red")
    return styled(station("slow")), *lines, plates


def test_3d_symbols_stand_at_their_true_elevations():
    pytest.importorskip("qgis._3d")
    stations, *others = layers_of_each_kind()
    spheres = stations.renderer3D().rootRule().children()
    flat = stations.renderer().rootRule().children()
    assert {rule.filterExpression() for rule in spheres} == {r.filterExpression() for r in flat}
    symbols = [spheres[0].symbol(), *(layer.renderer3D().symbol() for layer in others)]
    assert [symbol.type() for symbol in symbols] == ["point", "line", "line", "polygon"]
    # In every version of QGIS, 0 is "absolute".
    assert [symbol.altitudeClamping() for symbol in symbols] == [0] * 4


def test_a_build_without_3d_styles_the_map_alone(monkeypatch):
    monkeypatch.setattr(styles_3d, "_3d", None)
    layers = layers_of_each_kind()
    assert [layer.renderer3D() for layer in layers] == [None] * 4
    assert drawn(layers[0]) == [("too slow to measure", styles.SLOW_COLOUR)]
