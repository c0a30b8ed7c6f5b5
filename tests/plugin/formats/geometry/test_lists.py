import numpy as np
import pytest

import support
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.geometry.lists import read_list


def read(tmp_path, text, name="file.txt"):
    (tmp_path / name).write_text(text, "utf-8")
    return read_list(tmp_path / name, print)


@pytest.mark.parametrize(
    "text",
    [
        "0 10 -50\n21.5 359.5 -48.9\n",
        "0,10,-50\n21.5,359.5,-48.9\n",
        "0, 10, -50,\n\n21.5, 359.5, -48.9,\n",
        "\ufeff0\t\t10\t-50\r\n21.5\t359.5\t-48.9",
        "0;10;-50\n21,5;359,5;-48,9\n",
        "Gyro survey\n# depth azimuth dip\n0 10 -50\n21,5 359,5 -48,9\n",
    ],
    ids=range(6),
)
def test_a_survey_however_it_is_separated(tmp_path, text):
    found = [
        [row.number(n) for n in ("depth", "azimuth", "dip")] for row in read(tmp_path, text).survey
    ]
    assert found == [[0, 10, -50], [21.5, 359.5, -48.9]]


def test_segments_dip_downward_and_may_follow_a_collar(tmp_path):
    listed = read(tmp_path, "<P00> 5000 6000 300 0\n<P01> 90 30 100 2 100 ~ east\n")
    assert listed.course.position(100) == pytest.approx([86.603, 0, -50], abs=1e-3)
    assert listed.points[0].position.tolist() == [5000, 6000, 300]


@pytest.mark.parametrize(
    ("text", "label", "position"),
    [
        ("500200,6000150,300\n", "", [500200, 6000150, 300]),
        ("500200 6000150 300 0 DH-1\n", "DH-1", [500200, 6000150, 300]),
        ("DH-1;500200,5;6000150;300\n", "DH-1", [500200.5, 6000150, 300]),
        ('"500,200.5","6,000,150",300\n', "", [500200.5, 6000150, 300]),
        ("500.200,5;6.000.150;300\n", "", [500200.5, 6000150, 300]),
        ("500 200,5;6 000 150;300\n", "", [500200.5, 6000150, 300]),
        ("17 500200 6000150 300\n", "17", [500200, 6000150, 300]),
        ("10000 20000 1000 1\n", "", [3048, 6096, 304.8]),
        ("500200 6000150\n", "", [500200, 6000150, np.nan]),
    ],
)
def test_a_point(tmp_path, text, label, position):
    (point,) = read(tmp_path, text).points
    assert (point.label, point.position) == (label, pytest.approx(position, nan_ok=True))


@pytest.mark.parametrize(
    "text",
    [
        "Rain until 10 or 11.\nThe winch broke.\n",
        "depth dip azimuth\n0 -50 10\n20 -49 11\n",
        "Gyro 25 8 2021\ndepth dip azimuth\n0 -50 10\n20 -49 11\n40 -48 12\n",
        "0.001 5 7\n0.002 4 6\n",
        "1 900\n2 800\n3 40\n",
    ],
    ids=range(5),
)
def test_other_text_is_no_list(tmp_path, text):
    listed = read(tmp_path, text)
    assert (listed.survey, listed.course, listed.points) == (None, None, [])


@pytest.mark.parametrize("line", ["#N/A,10,-50", "30,,-50", "30,n.a.,-50"])
def test_a_line_that_lacks_a_number_is_named(tmp_path, line):
    with pytest.raises(BhtemError, match=r"gyro\.csv: line 2 lacks a number"):
        read(tmp_path, f"0,10,-50\n{line}\n60,11,-49\nEOH\n", "gyro.csv")
    assert len(read(tmp_path, "0,10,-50\n60,11,-49\nEOH\n").survey.body) == 2


@pytest.mark.parametrize("name", ["a.seg", "a.dad", "loop.txt"])
def test_damage_gives_only_our_errors(tmp_path, name):
    (tmp_path / name).write_text("10 60 50 2 50\n20 61 50 2 100\n30 62 50 2 150\n")
    support.assert_only_our_errors(tmp_path / name, lambda path: read_list(path, print), count=200)
