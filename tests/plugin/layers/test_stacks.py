"""What is written to a layer comes back, and is styled."""

import numpy as np
import pytest
import trials
from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsRenderContext,
)

from bhtem.plugin.layers import styles
from bhtem.plugin.layers.fields import make_field
from support import layer_of, rows, stacks_of


def changed(layer, field, value):
    layer.dataProvider().changeAttributeValues({1: {layer.fields().indexOf(field): value}})
    return layer


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "csv", "sqlite"])
def test_a_saved_layer_holds_the_same_stacks(run, processed, tmp_path, suffix):
    saved = run(
        "normalise", INPUT=processed["OUTPUT"], PER_AMPERE=False, OUTPUT=tmp_path / f"s.{suffix}"
    )
    for one, other in zip(*(stacks_of(layer) for layer in (processed["OUTPUT"], saved["OUTPUT"]))):
        assert (other.label, other.history, other.rejected) == (
            one.label,
            one.history,
            one.rejected,
        )
        assert other.fit.tau_ms == pytest.approx(one.fit.tau_ms)
        for part in ("windows_ms", "values", "errors", "correlation"):
            assert np.allclose(getattr(other.off_time, part), getattr(one.off_time, part), 1e-12, 0)


def test_the_users_own_fields_are_carried_along(run):
    layer = layer_of(trials.linked_hole(1))
    layer.dataProvider().addAttributes([make_field("rock", str)])
    layer.updateFields()
    assert (
        rows(run("timeconstants", INPUT=changed(layer, "rock", "gabbro"))["OUTPUT"])[0]["rock"]
        == "gabbro"
    )


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("format_version", 3, "Update the Borehole TEM plugin"),
        ("windows", "[[0.1, ", "cut short"),
        ("windows", "[1]", "damaged"),
    ],
)
def test_a_bad_row_is_reported_and_the_others_go_on(run, field, value, message):
    result = run("timeconstants", INPUT=changed(layer_of(trials.linked_hole(1)), field, value))
    assert "stacks, row 1" in result.warnings
    assert message in result.warnings
    assert result["OUTPUT"].featureCount() == 2


def test_stacks_are_not_cut_to_fit_a_shapefile(run, tmp_path):
    with pytest.raises(QgsProcessingException, match="GeoPackage"):
        run("timeconstants", INPUT=layer_of(trials.linked_hole(1)), OUTPUT=tmp_path / "s.shp")


def colours(layer):
    context, renderer = QgsRenderContext(), layer.renderer()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (symbol,) = renderer.symbolsForFeature(feature, context)
        found.append(symbol.color().name())
    renderer.stopRender(context)
    return found


def test_stations_are_coloured_by_tau(provider):
    layer = changed(layer_of(trials.linked_hole()), "tau_ms", 0.5)
    styles.style_stations(layer)
    ranks = [styles.TAU_COLOURS.index(colour) for colour in colours(layer)]
    assert ranks == sorted(ranks)
    assert ranks[0] == 0 < ranks[1] < ranks[-1]


def test_the_quietest_recorder_stands_out(tunnel):
    layer = tunnel["OUTPUT"].materialize(QgsFeatureRequest())
    styles.style_recorders(layer)
    brightest = [
        row["recorder"]
        for row, colour in zip(rows(layer), colours(layer))
        if colour == styles.NOISE_COLOURS[0]
    ]
    assert brightest == ["Quiet drift"]
