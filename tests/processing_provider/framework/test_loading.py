"""Outputs are named and grouped by their holes, and one GeoPackage takes them all."""

import processing
import pytest
from mapping import shapes
from outputs import SINKS, count, count_all, count_and_load, legend, numbers, shown
from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from trials import linked_hole

from bhtem.plugin.layers import styles
from bhtem.plugin.layers.outputs.geopackage import table_names
from bhtem.plugin.layers.outputs.presenting import Look, present, title_of
from support import layer_of

TEMPORARY = dict.fromkeys(SINKS, "TEMPORARY_OUTPUT")


def tree(project):
    return {
        node.name(): [child.name() for child in node.children()]
        for node in project.layerTreeRoot().children()
    }


def only_layer(project):
    (layer,) = project.mapLayers().values()
    return layer


def test_runs_are_told_apart(project):
    count_and_load(**TEMPORARY)
    count_and_load(OUTPUT="TEMPORARY_OUTPUT", HOLE="DH-2")
    count_and_load(OUTPUT="TEMPORARY_OUTPUT", HOLE="DH-2")
    assert tree(project) == {
        "DH-1": ["Numbers (DH-1)", "Loops (DH-1)", "Table (DH-1)"],
        "DH-2": ["Numbers (DH-2) 2", "Numbers (DH-2)"],
    }
    assert legend(project.mapLayersByName("Numbers (DH-1)")[0]) == ["3 rows"]


def test_a_layer_that_was_loaded_into_the_group_finds_its_place(project):
    count_and_load(**TEMPORARY)
    plates = project.addMapLayer(QgsVectorLayer("Polygon", "Plates", "memory"), False)
    project.layerTreeRoot().findGroup("DH-1").insertLayer(0, plates)
    present(plates, project, Look("Plates", "DH-1", None))
    assert tree(project) == {"DH-1": ["Numbers (DH-1)", "Loops (DH-1)", "Plates", "Table (DH-1)"]}


def test_the_order_in_a_group_does_not_depend_on_the_order_of_loading(project):
    kinds = {"Anomalies": "Point", "Stations": "Point", "Modelled": "Point"}
    kinds.update(Trajectories="LineString", Loops="LineString")
    for group, names in (("down", list(kinds)), ("up", list(kinds)[::-1])):
        for name in names:
            layer = project.addMapLayer(QgsVectorLayer(kinds[name], f"{name} {group}", "memory"))
            present(layer, project, Look("", group, None))
        assert tree(project)[group] == [f"{name} {group}" for name in kinds]


def test_proposed_holes_name_no_group(project, provider):
    plate = "PolygonZ((0 0 -90, 90 0 -90, 90 50 -150, 0 50 -150, 0 0 -90))"
    plates = shapes("PolygonZ", "EPSG:32617", plate, field="name")
    collars = shapes("PointZ", "EPSG:32617", "PointZ(45 120 20)", field="name")
    given = {"PLATES": plates, "COLLARS": collars, "OUTPUT": "TEMPORARY_OUTPUT"}
    processing.runAndLoadResults("bhtem:proposehole", given)
    assert tree(project) == {"Proposed holes": []}


def test_titles():
    assert title_of(["DH-10", "DH-2", "dh-2"]).upper() == "DH-2, DH-10"
    assert title_of(["D", "C", "B", "A"]) == "A and 3 more"


def test_an_output_with_no_rows_is_named_by_its_input(project):
    count_and_load(OUTPUT="TEMPORARY_OUTPUT", N=0, INPUT=layer_of(linked_hole(1)))
    assert tree(project) == {"DH-01": ["Numbers (DH-01)"]}


@pytest.mark.parametrize("target", ["TEMPORARY_OUTPUT", "a.gpkg"])
def test_a_name_that_the_user_chose_stays(project, tmp_path, monkeypatch, target):
    # QGIS does not name a layer after a file in the temporary folder.
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "elsewhere"))
    output = QgsProcessingOutputLayerDefinition(
        target if target.isupper() else str(tmp_path / target)
    )
    output.destinationName = "Mine"
    count_and_load(OUTPUT=output, LOOPS=tmp_path / "my loops.gpkg")
    assert tree(project) == {"DH-1": ["Mine", "my loops"]}
    assert legend(project.mapLayersByName("Mine")[0]) == ["3 rows"]


@pytest.mark.parametrize(("given", "name"), [("Stations", "Stations (DH-01)"), ("Mine", "Mine")])
def test_the_outputs_of_a_model_are_named_too(project, given, name):
    child, output = QgsProcessingModelChildAlgorithm("bhtem:normalise"), QgsProcessingModelOutput()
    stacks = project.addMapLayer(layer_of(linked_hole(1)), False)
    source = QgsProcessingModelChildParameterSource.fromStaticValue(stacks.id())
    child.setChildId("step")
    child.addParameterSources("INPUT", [source])
    output.setName(given)
    output.setDescription(given)
    output.setChildId("step")
    output.setChildOutputName("OUTPUT")
    child.setModelOutputs({given: output})
    model = QgsProcessingModelAlgorithm("A model")
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (parameter,) = model.destinationParameterDefinitions()
    processing.runAndLoadResults(model, {parameter.name(): "TEMPORARY_OUTPUT"})
    assert tree(project) == {"DH-01": [name]}


@pytest.mark.parametrize("by_parameter", [False, True])
def test_one_geopackage_takes_all_outputs_with_their_styles(project, tmp_path, by_parameter):
    path = tmp_path / "levé.gpkg"
    given = {**TEMPORARY, "GEOPACKAGE": path} if by_parameter else dict.fromkeys(SINKS, path)
    for size in (3, 5):
        results = count_all(N=size, **given)
        assert list(tmp_path.iterdir()) == [path]
        assert sorted(table_names(path)) == ["layer_styles", "loops", "numbers", "table"]
        assert [len(numbers(results[name])) for name in SINKS] == [size] * 3
        assert legend(QgsVectorLayer(results["OUTPUT"], "", "ogr")) == [f"{size} rows"]
        loops = QgsVectorLayer(results["LOOPS"], "", "ogr")
        assert (loops.renderer().symbol().color().name(), loops.labelsEnabled()) == (
            "#1f6fb4",
            True,
        )
        assert loops.labeling().settings().format().fontFound()
    count_and_load(**given)
    assert tree(project) == {"DH-1": ["Numbers (DH-1)", "Loops (DH-1)", "Table (DH-1)"]}


def test_the_geopackage_takes_only_temporary_outputs(tmp_path):
    given = {**TEMPORARY, "TABLE": tmp_path / "t.csv", "LOOPS": None}
    results = count_all(GEOPACKAGE=tmp_path / "a.gpkg", **given)
    assert results["GEOPACKAGE"] == str(tmp_path / "a.gpkg")
    assert table_names(tmp_path / "a.gpkg") == ["numbers", "layer_styles"]
    assert numbers(tmp_path / "t.csv") == [0, 1, 2]
    assert count_all(GEOPACKAGE="TEMPORARY_OUTPUT", **TEMPORARY)["OUTPUT"].isTemporary()


def test_a_users_table_is_not_replaced_under_a_name_of_ours(project, tmp_path):
    path, options = tmp_path / "a.gpkg", QgsVectorFileWriter.SaveVectorOptions()
    options.layerName = "Loops"
    mine = QgsVectorLayer("LineString?crs=EPSG:32617&field=name:string", "", "memory")
    QgsVectorFileWriter.writeAsVectorFormatV3(mine, str(path), project.transformContext(), options)
    with pytest.raises(QgsProcessingException, match="has a layer Loops that"):
        count_all(OUTPUT=path, LOOPS=path)


def test_a_default_style_that_the_user_saved_outlives_a_run(project, tmp_path):
    layer = shown(count(tmp_path / "a.gpkg"))
    styles.set_rules(layer, [("TRUE", "mine", styles.marker("circle", "blue", 1))])
    layer.saveStyleToDatabase("Mine", "", True, "")
    project.clear()
    count_and_load(OUTPUT=tmp_path / "a.gpkg", N=5)
    assert legend(only_layer(project)) == ["mine"]
    assert sorted(only_layer(project).listStylesInDatabase()[2]) == ["Borehole TEM", "Mine"]


def test_an_overwritten_layer_is_named_grouped_and_styled_anew(project, tmp_path):
    given = {"OUTPUT": "TEMPORARY_OUTPUT", "GEOPACKAGE": tmp_path / "a.gpkg"}
    count_and_load(**given)
    saved = str(tmp_path / "p.qgs")
    assert project.write(saved) and project.read(saved)
    count_and_load(**given, HOLE="DH-2", N=5)
    assert tree(project) == {"DH-2": ["Numbers (DH-2)"]}
    assert legend(only_layer(project)) == ["5 rows"]


def test_what_the_user_changed_in_an_overwritten_layer_stays(project, tmp_path):
    given = {"OUTPUT": "TEMPORARY_OUTPUT", "GEOPACKAGE": tmp_path / "a.gpkg"}
    count_and_load(**given)
    layer = only_layer(project)
    layer.setName("Mine")
    project.layerTreeRoot().findGroup("DH-1").setName("My group")
    layer.renderer().rootRule().children()[0].symbol().setSize(9)
    count_and_load(**given, HOLE="DH-2", N=5)
    assert (tree(project), legend(layer)) == ({"My group": ["Mine"]}, ["3 rows"])
    assert len(numbers(layer)) == 5
