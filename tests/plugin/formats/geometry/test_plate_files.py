from dataclasses import replace

import numpy as np
import pytest
from plate_trials import PLATE

from bhtem.plugin.conductors.plate import plate_from_corners
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.geometry.dxf import read_faces, write_faces
from bhtem.plugin.formats.geometry.pte import read_pte, write_pte
from support import assert_only_our_errors

PTE = """MAXWELL PLATE FILE : 2
TOTAL PLATES  : 2
PLATE         : 1
Name          : Main: lens
Thick Plate   : YES
East          : 1000,0
North         : 2000
Level         : -100
Dip           : 30
Dip Direction : 90
Plunge        : 0
Length        : 100
Depth Extent  : 40
c-t           : -1e33
Conductivity  : 25
Thickness     : 4
INVERT ON PARAMETERS?
East          : YES
PLATE         : 2
East          : 1o00
INVERT ON PARAMETERS?
North         : NO
"""
PLATES = [
    replace(PLATE, name="Lentille é", plunge=20),
    replace(PLATE, name="深", conductance_s=None),
]


def test_a_pte_plate_hangs_from_the_middle_of_its_top_edge(tmp_path):
    path, said = tmp_path / "a.pte", []
    path.write_text(PTE)
    (plate,) = read_pte(path, said.append)
    assert plate.centre_m == pytest.approx([1000 + 10 * np.sqrt(3), 2000, -110])
    assert (plate.name, plate.conductance_s) == ("Main: lens", 100)
    assert "thick" in said[0]
    assert 'a.pte, line 19: East on line 20 "1o00" is not a number' in said[1]


def test_pte_gives_back_what_was_written(tmp_path):
    said = []
    write_pte(tmp_path / "a.pte", PLATES, said.append)
    for plate, back in zip(PLATES, read_pte(tmp_path / "a.pte", print)):
        assert back.corners_m == pytest.approx(plate.corners_m, abs=1e-3)
        assert (back.name, back.conductance_s) == (plate.name, plate.conductance_s)
    assert "plunge is unconfirmed" in said[0]


def test_we_write_the_keys_that_maxwell_writes(real_data, tmp_path):
    theirs, ours = real_data / "plates" / "maxwell-plate.pte", tmp_path / "a.pte"
    (plate,) = read_pte(theirs, print)
    assert plate.centre_m == pytest.approx([10450, 10000, -150])
    write_pte(ours, [plate], print)
    keys = [[line.partition(":")[0] for line in p.read_text().splitlines()] for p in (theirs, ours)]
    assert keys[0] == keys[1]


def test_gdal_and_we_read_our_dxf(tmp_path):
    ogr = pytest.importorskip("osgeo.ogr")
    path = tmp_path / "a.dxf"
    write_faces(path, [(plate.name, plate.corners_m) for plate in PLATES])
    file = ogr.Open(str(path))
    faces = list(zip(PLATES, file.GetLayer(0), read_faces(path, print)))
    assert len(faces) == 2
    for plate, feature, (name, corners) in faces:
        theirs = np.array(feature.geometry().GetGeometryRef(0).GetPoints()[:4])
        assert theirs == pytest.approx(plate.corners_m, abs=1e-3)
        assert corners == pytest.approx(plate.corners_m, abs=1e-3)
        assert name == plate.name


def test_two_triangles_make_one_plate(tmp_path):
    halves = [("P", PLATE.corners_m[order]) for order in ([0, 1, 2, 2], [0, 2, 3, 3])]
    write_faces(tmp_path / "a.dxf", halves)
    ((name, corners),) = read_faces(tmp_path / "a.dxf", print)
    assert plate_from_corners(name, corners).corners_m == pytest.approx(PLATE.corners_m, abs=1e-3)


def test_a_face_that_is_no_rectangle_is_refused():
    corners = PLATE.corners_m
    corners[0] += 30 * PLATE.axes[0]
    with pytest.raises(BhtemError, match="not a rectangle"):
        plate_from_corners("P", corners)


def test_damaged_files_fail_only_with_their_name(tmp_path):
    write_pte(tmp_path / "a.pte", PLATES[:1], print)
    assert_only_our_errors(tmp_path / "a.pte", lambda path: read_pte(path, print))
    write_faces(tmp_path / "a.dxf", [("P", PLATE.corners_m)])
    assert_only_our_errors(tmp_path / "a.dxf", lambda path: read_faces(path, print))
