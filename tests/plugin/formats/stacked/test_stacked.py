from dataclasses import replace

import numpy as np
import pytest
import trials
from samples import PEM, TEM

import support
from bhtem.plugin.borehole.loop import primary_field
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.stacked.contents import epsg_code
from bhtem.plugin.formats.stacked.export import write_tem
from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.formats.stacked.tem import read_tem

SAVED = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": lambda text: text.encode("utf-16"),
    "old mac": lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_pem_file(tmp_path, how):
    (tmp_path / "a.PEM").write_bytes(SAVED[how](PEM))
    file = read_pem(tmp_path / "a.PEM")
    z, x, y = file.stacks
    assert (z.hole, z.loop, z.station, z.component, z.units) == (
        "Trou é 1",
        "Loop 7",
        50,
        "A",
        "nT/s",
    )
    assert (z.current, z.base_frequency, z.ramp_ms, z.primary) == (20, 5, 1.5, 900.5)
    assert z.off_time.windows_ms.tolist() == [[0.1, 0.2], [0.2, 0.4], [0.4, 0.8], [0.8, 1.6]]
    assert z.off_time.values.tolist() == [80, 40, 20, -0.15]
    assert [(s.component, s.rejected, s.overload) for s in (x, y)] == [
        ("X", False, True),
        ("Y", True, False),
    ]
    assert file.holes[0].position(200) == pytest.approx([500136.6025, 5350000, 163.3975], abs=1e-3)
    assert primary_field(file.loops[0], [500000, 5350000, 0])[2] > 0
    assert epsg_code(file.crs_text) == 26917
    assert ["Windows-1252" in warning for warning in file.warnings] == [True] * (how == "windows")


@pytest.mark.parametrize("how", SAVED)
def test_a_tem_file(tmp_path, how):
    (tmp_path / "a.tem").write_bytes(SAVED[how](TEM))
    file = read_tem(tmp_path / "a.tem")
    first, second = file.stacks
    assert (first.hole, first.loop, first.units, first.primary) == ("H_1", "L1", "pT/A", 900.5)
    assert first.off_time.windows_ms.tolist() == [[0.75, 1.25], [1.5, 2.5], [3, 5]]
    assert np.isnan(first.off_time.values[2])
    assert second.off_time.values.tolist() == [6.25, 3.5, -1.25]
    assert file.holes[0].position(75) == pytest.approx([145, 200, -10])
    assert primary_field(file.loops[0], [100, 200, 0])[2] > 0


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_pem, PEM[:-6], "cut short"),
        (read_pem, PEM[:200], "breaks off"),
        (read_pem, PEM.replace("210", "230"), "step response"),
        (read_pem, PEM.replace("80 40", "80 4o"), 'line 27: "4o"'),
        (read_pem, TEM, "not a Crone"),
        (read_tem, TEM[:-12], "cut short"),
        (read_tem, TEM.replace("DOWNHOLE", "FIXEDLOOP"), "not depths"),
        (read_tem, TEM.replace("CURRENT", "BHTEM_FORMAT:2 CURRENT"), "later release"),
        (read_tem, PEM, "no Maxwell"),
    ],
    ids=range(9),
)
def test_bad_files_are_named_with_the_cause(tmp_path, read, text, message):
    (tmp_path / "bad").write_text(text, "utf-8")
    with pytest.raises(BhtemError, match=f"bad: .*{message}"):
        read(tmp_path / "bad")


@pytest.mark.parametrize(("read", "text"), [(read_pem, PEM), (read_tem, TEM)], ids=["pem", "tem"])
def test_damage_gives_only_our_errors(tmp_path, read, text):
    (tmp_path / "file").write_text(text, "utf-8")
    support.assert_only_our_errors(tmp_path / "file", read, count=1000)


@pytest.mark.parametrize("name", ["DH 1 & 2", "a:b=c", "*", "é\nLOOP:x", "CH1"])
def test_any_name_survives_a_tem_file(tmp_path, name):
    write_tem(tmp_path / "a.tem", [replace(s, hole=name, loop=name) for s in trials.linked_hole(3)])
    assert {(s.hole, s.loop) for s in read_tem(tmp_path / "a.tem").stacks} == {(name, name)}


def test_every_real_pem_file_imports_with_all_its_readings(real_data):
    paths = sorted(real_data.glob("*/*.PEM"))
    assert len(paths) >= 12
    for path in paths:
        tool_lines = sum(
            line.split()[:1] in ([b"D5"], [b"D7"]) for line in path.read_bytes().splitlines()
        )
        assert len(read_pem(path).stacks) == tool_lines
    with pytest.raises(BhtemError, match=r"step-response\.STP: this is a step response"):
        read_pem(real_data / "odd-files/step-response.STP")
