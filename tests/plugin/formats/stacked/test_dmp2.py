import crew
import numpy as np
import pytest

import support
from bhtem.plugin.errors import BhtemError
from bhtem.plugin.formats.stacked.dmp2 import read_dmp2
from bhtem.plugin.formats.stacked.pem import read_pem

FLUXGATE = """name: h1z
Channel_Time: -2000\t-1900\t100\t200\t400\t148500\t148600

Line_Hole_Name: h1
Survey_Type: BH_Fast_Fluxgate
Time_Base: 150 ms
Ramp_Length: 1500
Units: Tesla
Total_Readings:99
$$
"""
READING = """NI_DataType:
name: 710,-,R1
Reading_Number: 4
Date_Time: 2/25/2019,2:06:45 PM
isDeleted: F,T,F
Overload_Z: T
RAD: 0.1\t0.2\t0.3\t0.4\t0.5\t0.6
dataX: 1E-9\t0\t2E-12\t1E-12\t0\t0
dataY: 2E-9\t0\tInf\t3E-12\t0\t0
dataZ: 3E-9\t0\t5E-12\tNaN\t0\t0

"""


def test_a_reading_of_three_components_written_twice(tmp_path):
    (tmp_path / "a.dmp2").write_text(FLUXGATE + READING * 2)
    file = read_dmp2(tmp_path / "a.dmp2")
    assert [(s.component, s.rejected, s.overload, round(s.primary)) for s in file.stacks] == [
        ("X", False, False, 1000),
        ("Y", True, False, 2000),
        ("A", False, True, 3000),
    ]
    y = file.stacks[1]
    assert (y.hole, y.station, y.units, y.base_frequency) == ("h1", 710, "pT", 250 / 150)
    assert y.off_time.windows_ms.tolist() == [[0.1, 0.2], [0.2, 0.4]]
    assert y.off_time.values == pytest.approx([np.nan, 3], nan_ok=True)
    assert (y.instrument["gravity"], y.instrument["time"]) == (
        [0.2, 0.4, 0.6],
        "2019-02-25T14:06:45",
    )
    assert "2 of its readings hold Inf or NaN" in file.warnings[0]


@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\n\n"])
def test_it_gives_what_the_pem_file_of_the_same_survey_gives(tmp_path, line_end):
    survey = crew.survey("XYZ", stamped=True)
    path = survey.write(tmp_path / "a.dmp2")
    path.write_bytes(path.read_text().replace("\n", line_end).encode("utf-16"))
    ours, theirs = read_dmp2(path).stacks, read_pem(survey.write(tmp_path / "a.PEM")).stacks
    assert_alike(ours, theirs)
    assert [s.instrument["time"] for s in ours] == [s.instrument["time"] for s in theirs]


def assert_alike(ours, theirs):
    assert len(ours) == len(theirs)
    for one, other in zip(ours, theirs):
        for name in ("station", "component", "units", "current", "base_frequency", "ramp_ms"):
            assert getattr(one, name) == getattr(other, name)
        for name in ("date", "reading", "gravity", "magnetic"):
            assert one.instrument[name] == other.instrument[name]
        assert one.primary == pytest.approx(other.primary, rel=1e-5)
        count = len(other.off_time.values)
        assert one.off_time.values[:count] == pytest.approx(other.off_time.values, 1e-5, 1e-5)
        assert one.off_time.windows_ms[:count] == pytest.approx(other.off_time.windows_ms)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLUXGATE, "no readings"),
        (FLUXGATE[:60], r"lacks the line \$\$"),
        (FLUXGATE + READING[:-9], "line 11: .*cut short"),
        (FLUXGATE.replace("Tesla", "Volt") + READING, "Units"),
        (FLUXGATE + READING.replace("710", "710N"), "surface station"),
    ],
    ids=range(5),
)
def test_bad_files_are_named_with_the_cause(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(BhtemError, match=f"bad: .*{message}"):
        read_dmp2(tmp_path / "bad")


def test_damage_gives_only_our_errors(tmp_path):
    (tmp_path / "file").write_text(FLUXGATE + READING)
    support.assert_only_our_errors(tmp_path / "file", read_dmp2, count=600)


def test_a_real_file_gives_its_pem_files_values(real_data):
    folder = real_data / "crew-folders/hole-p"
    ours, theirs = read_dmp2(folder / "hole-p.dmp2"), read_pem(folder / "hole-p.PEM")
    assert_alike(ours.stacks, theirs.stacks)
    assert len(ours.stacks[0].off_time.values) == len(theirs.stacks[0].off_time.values)
