"""Hole report, read back from its PDF."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import trials
from qgis.core import (
    QgsConditionalStyle,
    QgsCoordinateReferenceSystem,
    QgsMemoryProviderUtils,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from bhtem.plugin.conductors.forward import ForwardModel
from bhtem.plugin.conductors.plate import Plate, PlateFit
from bhtem.plugin.layers.plate_frames import frame_of
from bhtem.plugin.layers.plates import plates_layer
from support import layer_of, rows

UTM = "EPSG:32617"


def axial(stations=12, windows=6):
    """One component and few windows, which is quick to draw."""
    return [stack for stack in trials.linked_hole(stations, windows) if stack.component == "A"]


def bare(stacks, **changes):
    return [replace(stack, placement=None, fit=None, **changes) for stack in stacks]


def memory_layer(data):
    layer = QgsMemoryProviderUtils.createMemoryLayer("rows", data.fields, data.wkb_type, data.crs)
    assert layer.dataProvider().addFeatures(list(data.features))[0]
    return layer


@pytest.fixture
def report(run, tmp_path):
    """The text of each page, with single blanks; and the warnings."""

    def write(**inputs):
        result = run("holereport", OUTPUT=tmp_path / "report.pdf", **inputs)
        command = ["pdftotext", "-layout", tmp_path / "report.pdf", "-"]
        text = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
        return [" ".join(page.split()) for page in text.split("\f")[:-1]], result.warnings

    return write


def test_the_title_block_the_drawings_and_the_notes(report, tmp_path):
    stated = {"client": "Filed Ltd", "property": "Long Lake", "date": "2020-02-24"}
    stacks = [
        replace(stack, instrument=stated, base_frequency=2.5, ramp_ms=1.5, primary=900.0)
        for stack in axial()
    ]
    stacks[0] = replace(stacks[0], current=19.5, rejected=True)
    for at in (3, 4, 5, 8):
        stacks[at] = replace(stacks[at], fit=replace(stacks[at].fit, fit_note="rough; too flat"))
    (tmp_path / "rocks.csv").write_text("hole,from,to,rock\ndh-01,0,500,basalt\n")
    pages, warnings = report(
        INPUT=layer_of(stacks), CLIENT="Chosen Inc", GEOLOGY=tmp_path / "rocks.csv"
    )
    for words in (
        *("Client Chosen Inc", "Property Long Lake", "Hole DH-01", "Loop Loop 1", "Units pT"),
        *("Date 2020-02-24", "Current 19.5 to 20 A", "Base frequency 2.5 Hz", "Ramp 1.5 ms"),
        *(f"CRS {UTM}, WGS 84 / UTM zone 17N", "Collar 500000 E, 5350000 N", f"Plan ({UTM})"),
    ):
        assert words in pages[0]
    text = " ".join(pages)
    for words in (
        "Elevation (m)",
        "Primary (pT)",
        "Response (pT), logarithmic",
        "× rejected",
        "time constants",
        "basalt",
        "Rejected A at 20 m",
    ):
        assert words in text
    assert "Notes on the decays Note Where Rough A at 129 to 201, 309 m Too flat" in text
    assert not re.search(r"Filed Ltd|Nothing was flagged|\dk\b", text)
    assert all(f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))
    assert warnings == ""


def test_the_strip_has_the_field_and_the_colours_of_its_layer(report, tmp_path):
    (tmp_path / "rocks.csv").write_text("hole,from,to,sample,rock\nDH-01,0,500,s1,basalt\n")
    geology, style = QgsVectorLayer(str(tmp_path / "rocks.csv")), QgsConditionalStyle("TRUE")
    style.setBackgroundColor(QColor("#123456"))
    geology.conditionalStyles().setFieldStyles("rock", [style])
    pages, _ = report(INPUT=layer_of(bare(axial(3, 5)), crs=None), GEOLOGY=geology)
    assert "basalt" in pages[1]
    command = ["pdftoppm", "-r", "20", "-f", "2", "-l", "2", tmp_path / "report.pdf"]
    pixels = subprocess.run(command, capture_output=True, check=True).stdout
    assert pixels.count(bytes.fromhex("123456")) > 1000


def test_the_contents_lead_to_each_selected_hole(report):
    names = ["DH-10", "$\\bad{$ <b>", "DH-2", "unselected"]
    stacks = [one for stack in axial(2, 5) for n in names for one in bare([stack], hole=n)]
    layer = layer_of([*stacks, replace(stacks[0], station=np.nan)], crs=None)
    QgsProject.instance().addMapLayer(layer)
    layer.selectByExpression("hole != 'unselected'")
    pages, warnings = report(INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True))
    QgsProject.instance().removeMapLayer(layer)
    firsts = []
    for name in (names[1], "DH-2", "DH-10"):
        firsts.append(
            int(re.search(rf"{re.escape(name)}, Loop 1 20 to 418 \w+ (\d+)", pages[0])[1])
        )
        assert f"survey of {name}" in pages[firsts[-1] - 1]
    assert firsts == sorted(firsts)
    assert "unselected" not in " ".join(pages)
    assert warnings == "1 rows have no station, and are not in the report."


@pytest.fixture(scope="module")
def modelled(provider):
    """A plate, the stacks that it gives, and a function that makes layers of plates."""
    stacks = [replace(s, base_frequency=2.5, ramp_ms=1.0) for s in axial(24, 8)]
    centre = stacks[12].placement.ground_m.round() + np.array([30, -20, 0])
    fit = PlateFit(
        0.31,
        12.0,
        *(41.0, 58.0, 150.0, 1250.0),
        hole="DH-01",
        from_m=100.0,
        to_m=350.0,
        fit_note="Poor fit: 31% of the anomaly is unexplained.",
    )
    plate = Plate("Plate 1", *centre.tolist(), 50, 70, 0, 120, 80, 400, fit)
    stacks = ForwardModel(stacks, print).modelled([plate])
    frame = frame_of(
        stacks, QgsCoordinateReferenceSystem(UTM), QgsProject.instance().transformContext()
    )
    return plate, stacks, lambda plates: memory_layer(plates_layer(plates, frame))


def test_plates_come_with_errors_warnings_a_hole_and_their_response(
    run, report, modelled, tmp_path
):
    plate, stacks, layer = modelled
    far = replace(plate, east_m=plate.east_m + 5000, conductance_s=777, fit=None)
    others = layer([replace(plate, dip=dip, alternative_of="Plate 1") for dip in (45, 55)])
    (tmp_path / "pad.geojson").write_text(
        '{"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": '
        f"[{plate.east_m + 60}, {plate.north_m + 80}, 320]}}, "
        f'"crs": {{"type": "name", "properties": {{"name": "{UTM}"}}}}}}'
    )
    proposed = run(
        "proposehole", PLATES=layer([plate]), ALTERNATIVES=others, COLLARS=tmp_path / "pad.geojson"
    )["OUTPUT"]
    pages, warnings = report(
        INPUT=layer_of(stacks), PLATES=layer([far, plate]), ALTERNATIVES=others, PROPOSED=proposed
    )
    (hole,), text = rows(proposed), " ".join(pages)
    for words in (
        "Warning: Poor fit: 31% of the anomaly is unexplained.",
        f"Centre {plate.east_m:.0f} E, {plate.north_m:.0f} N",
        f"elevation {plate.elevation_m:.0f} m, ± 12 m",
        "dip 50° (41 to 58°) towards 070°",
        "400 S (150 to 1250 S)",
        f"Collar {plate.east_m + 60:.0f} E, {plate.north_m + 80:.0f} N, elevation 320 m",
        f"azimuth {hole['azimuth']:05.1f}° from grid north, {-hole['dip']:.1f}° down",
        "100% of the plate's alternatives",
        "Warning: Plate 1 is in doubt.",
        "off-hole",
    ):
        assert words in pages[0]
    # The stacks are this plate's own response, whatever its row claims.
    assert "in these windows, 0% of the anomaly is unexplained" in text
    assert "dashed: modelled" in text
    assert "may lie beside it" in text
    assert "777 S" not in text
    assert warnings.startswith("Plate 1: left out, being over 300 m from every hole")


def test_places_are_given_in_a_geographic_layers_own_coordinates(run, report, tmp_path):
    (tmp_path / "collars.csv").write_text("hole,x,y,z,depth\nDH-01,-81.25,48.5,300,500\n")
    (tmp_path / "surveys.csv").write_text("hole,depth,azimuth,dip\nDH-01,0,90,-60\n")
    holes = run(
        "desurvey",
        COLLARS=tmp_path / "collars.csv",
        SURVEYS=tmp_path / "surveys.csv",
        CRS="EPSG:4326",
    )["OUTPUT"]
    stations = run("linkstations", INPUT=layer_of(bare(axial(3, 5)), None), TRAJECTORIES=holes)
    pages, _ = report(INPUT=stations["OUTPUT"])
    assert "longitude -81.250000, latitude 48.500000" in pages[0]
    assert "from true north" in pages[0]


def test_inputs_that_cannot_be_used_are_reported(report, modelled, tmp_path):
    plate, _, layer = modelled
    table = layer_of(bare(axial(1, 5)), crs=None)
    with pytest.raises(QgsProcessingException, match="Give the plates too"):
        report(INPUT=table, ALTERNATIVES=layer([plate]))
    with pytest.raises(QgsProcessingException, match="Give it as Alternatives"):
        report(INPUT=layer_of(axial(2, 5)), PLATES=layer([replace(plate, alternative_of="P")]))
    with pytest.raises(QgsProcessingException, match="is no table of geology"):
        report(INPUT=table, GEOLOGY=layer([plate]))
    assert not (tmp_path / "report.pdf").exists()
    (tmp_path / "rocks.csv").write_text("hole,from,to,rock\nother,0,500,basalt\n")
    _, warnings = report(INPUT=table, PLATES=layer([plate]), GEOLOGY=tmp_path / "rocks.csv")
    assert "Run Link stations" in warnings
    assert "no rows for these holes" in warnings
