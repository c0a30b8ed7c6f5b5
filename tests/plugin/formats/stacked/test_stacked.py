from dataclasses import replace

import numpy as np
import pytest
import trials
from samples import PEM, TEM

import support
from bhtem.plugin.borehole.loop import primary_field
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.stacked.contents import epsg_code, iso_date, iso_time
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


def read_changed(tmp_path, old, new, text=PEM, read=read_pem):
    assert old in text
    (tmp_path / "file").write_bytes(text.replace(old, new).encode())
    return read(tmp_path / "file")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("XR0", "XR3R"),
        ("Z23", "Z\x00\x12\x03"),
        ("Z23", "Z\x01\n\x02"),
        ("Borehole", "Surface"),
        ("5350000 300 0", "5350000 300 0 0"),
    ],
    ids=range(5),
)
def test_odd_labels_and_stray_bytes_cost_nothing(tmp_path, old, new):
    file = read_changed(tmp_path, old, new)
    assert [stack.primary for stack in file.stacks] == [900.5, 300, -200]
    assert file.holes[0].position(100) == pytest.approx([500050, 5350000, 213.397], abs=1e-3)


def test_a_true_surface_line_is_still_refused(tmp_path):
    line = "<P00> 0 0 300 0 0\n<P01> 0 50 30 0 50\n<P02> 0 100 30 0 100\n"
    hole = PEM[PEM.index("<P00>") : PEM.index("<GEN>")]
    with pytest.raises(BhtemError, match="a surface survey"):
        read_changed(tmp_path, hole, line, PEM.replace("Borehole", "Surface"))


def test_the_tool_lines_overrule_a_note(tmp_path):
    file = read_changed(tmp_path, "<GEN>", "<GEN> XY data de-rotated\n<GEN>")
    assert [stack.component for stack in file.stacks] == ["A", "X", "Y"]
    assert "by its tool lines it is not" in file.warnings[0]


def test_a_gate_that_touches_the_turn_on_is_no_off_time(tmp_path):
    for end, count in (("0.048400", 4), ("0.048500", 3)):
        stack = read_changed(tmp_path, "0.001600", end).stacks[0]
        assert (len(stack.off_time.values), len(stack.on_time.values)) == (count, 5 - count)
    for frequency, count in (("41", 3), ("41.667", 2)):
        stack = read_changed(tmp_path, "BFREQ:2.5", f"BFREQ:{frequency}", TEM, read_tem).stacks[0]
        assert len(stack.off_time.values) == count


@pytest.mark.parametrize("dummy", ["-9999", "-1e32", "-99999.0"])
def test_dummies_become_blanks(tmp_path, dummy):
    file = read_changed(tmp_path, "6.25 3.5", f"6.25 {dummy}", TEM, read_tem)
    assert file.stacks[1].off_time.values == pytest.approx([6.25, np.nan, -1.25], nan_ok=True)
    assert "dummy" in file.warnings[0]
    file = read_changed(tmp_path, "900.5 80 40", f"{dummy} 80 {dummy}")
    assert file.stacks[0].primary is None
    assert file.stacks[0].off_time.values == pytest.approx([80, np.nan, 20, -0.15], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("February 04, 2020", "2020-02-04"),
        ("4 Feb 20", "2020-02-04"),
        ("23/9/17", "2017-09-23"),
        ("20170927", "2017-09-27"),
        ("01/02/2020", "01/02/2020"),
        ("February 30, 2020", "February 30, 2020"),
    ],
)
def test_dates_become_iso_unless_they_are_in_doubt(text, iso):
    assert iso_date(text) == iso


def test_a_receivers_time_stamps():
    for text in ("2/3/2019,2:06:45 PM", "2019-02-03_14:06:45", "2/3/2019_02:06:45_PM"):
        assert iso_time(text) == "2019-02-03T14:06:45"
    assert (iso_time("2/3/2019,12:06:45 AM")[11:], iso_time("None")) == ("00:06:45", "")


def test_the_title_block_and_the_waveform_survive_a_tem_file(tmp_path):
    details = {"client": "A & B_C", "property": "North Grid", "tx_turns": 2, "duty_cycle": 25}
    stacks = [
        replace(
            stack, base_frequency=1, instrument={**details, "date": f"2020-05-0{1 + number % 2}"}
        )
        for number, stack in enumerate(trials.linked_hole(2))
    ]
    write_tem(tmp_path / "a.tem", stacks)
    for old, new in zip(stacks, read_tem(tmp_path / "a.tem").stacks):
        assert old.instrument.items() <= new.instrument.items()
