import pytest
from qgis.core import QgsConditionalStyle, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from bhtem.plugin.figures.strip import Interval
from bhtem.plugin.layers.intervals import read_strips, strip_fields, usual_strip_field


@pytest.fixture
def table(qgis_app, tmp_path):
    def made(text):
        (tmp_path / "logs.csv").write_text(text, "utf-8")
        return QgsVectorLayer(str(tmp_path / "logs.csv"), "Logs")

    return made


@pytest.mark.parametrize(
    ("headings", "metres"),
    [
        ("hole,from_m,to_m", 1),
        ("HOLEID,Depth_From,Depth_To", 1),
        ("BHID,mFrom,mTo", 1),
        ("Hole ID,From (ft),To (ft)", 0.3048),
    ],
)
def test_the_usual_headings_are_known(table, headings, metres):
    layer = table(f"{headings},Sample,Rock\nDH 1,10,20,s1,Basalt\nDH-2,0,5,s2,Till\n")
    assert (strip_fields(layer.fields()), usual_strip_field(layer)) == (["Sample", "Rock"], "Rock")
    strip = read_strips(layer, "Rock", pytest.fail)["dh1"]
    assert strip.intervals == [Interval(10 * metres, 20 * metres, "Basalt")]
    assert strip.names == ("Basalt", "Till")


def test_other_tables_offer_nothing(table):
    assert strip_fields(table("hole,depth,dip\nA,1,2\n").fields()) == []


def test_assays_are_bars_and_bad_rows_are_reported(table):
    cells = ["0,1,2.5", "1,2,<0.01", "2,3,", "3,4,lost", "5,4,1", "x,6,1", "6,7,-99", "7,8,3"]
    layer, warnings = table("hole,from,to,Cu\n" + "".join(f"A,{row}\n" for row in cells)), []
    (strip,) = read_strips(layer, "Cu", warnings.append).values()
    assert [(one.from_m, one.value) for one in strip.intervals] == [
        (0, 2.5),
        (1, 0),
        (6, -99),
        (7, 3),
    ]
    assert "strip: 3. The first is Logs, row 4" in warnings[0]


def test_a_table_is_coloured_by_its_conditional_styles(table):
    layer, style = (
        table("hole,from,to,rock\nA,0,1,Ore\nA,1,2,Till\n"),
        QgsConditionalStyle("@value = 'Ore'"),
    )
    style.setBackgroundColor(QColor("#ff0000"))
    layer.conditionalStyles().setFieldStyles("rock", [style])
    assert [one.colour for one in read_strips(layer, "rock", print)["a"].intervals] == [
        "#ff0000",
        "",
    ]
