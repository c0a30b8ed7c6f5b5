"""What the primary pulse settles: offsets, stale notes, and the cause of a wrong sign."""

import re

import crew
import pytest

from bhtem.plugin.borehole.derotation import Derotation, derotate
from bhtem.plugin.borehole.linking import place_stacks
from bhtem.plugin.borehole.polarity import report_polarity
from bhtem.plugin.formats.stacked.pem import read_pem
from bhtem.plugin.stacks.normalising import scaled


def linked(path):
    file = read_pem(path)
    return place_stacks(file.stacks, file.holes[0], file.loops[0] if file.loops else None, print)


def turned(path):
    warnings = []
    return derotate(linked(path), Derotation(), warnings.append), "\n".join(warnings)


def assert_true_u_and_v(stacks):
    for stack in stacks:
        truth = crew.secondary(stack.station)["AUV".index(stack.component)]
        assert stack.off_time.values == pytest.approx(truth, abs=1)


@pytest.mark.parametrize("offset", [-24, 11, 180])
@pytest.mark.parametrize("is_applied", [False, True])
def test_a_stated_offset_is_applied_exactly_once(tmp_path, offset, is_applied):
    survey = crew.survey("XY", repeats=1, offset=offset, turned_by=0 if is_applied else offset)
    stacks, warnings = turned(survey.write(tmp_path / "a.PEM"))
    assert_true_u_and_v(stacks)
    assert "applied already" in warnings if is_applied else warnings == ""


@pytest.mark.parametrize("doubt", [{"corners": None}, {"offset": 3}, {"offset": 50}], ids=str)
def test_an_offset_that_the_pulse_cannot_settle_is_applied_with_a_warning(tmp_path, doubt):
    survey = crew.survey("XY", repeats=1, offset=24, turned_by=3 if doubt == {"offset": 3} else 24)
    stacks, warnings = turned(survey.but(**doubt).write(tmp_path / "a.PEM"))
    assert "may have been applied before" in warnings
    assert f"sensor offset {doubt.get('offset', 24)} degrees" in stacks[0].history[-1]


@pytest.mark.parametrize("is_true", [True, False])
def test_a_note_over_short_tool_lines_is_checked(tmp_path, is_true):
    dump = crew.survey("XY", repeats=1, notes=("Data Corrected for Probe Rotation",))
    path = (dump.derotated() if is_true else dump).write(tmp_path / "a.PEM")
    short = re.sub(r"D7 \S+ (\S+) \S+ (\S+) \S+ (\S+) .*", r"D5 \1 \2 \3 0 -60", path.read_text())
    path.write_text(short)
    stacks, warnings = turned(path)
    assert_true_u_and_v(stacks)
    assert warnings == "" if is_true else "shows that it is not" in warnings


@pytest.mark.parametrize(
    ("axes", "wrong", "advice"),
    [
        ("XYZ", "AU", "Reverse the loop: "),
        ("Z", "A", "Reverse the loop, or flip"),
        ("XYZ", "A", "flip A with Normalise"),
        ("XYZ", "U", "Suspect the roll"),
        ("XY", "U", "Suspect the roll"),
    ],
)
def test_advice_on_a_sign_weighs_all_components(tmp_path, axes, wrong, advice):
    """V is null in this hole, and so tells nothing."""
    path = crew.survey(axes, repeats=1).derotated().write(tmp_path / "a.PEM")
    file, warnings = read_pem(path), []
    flipped = [scaled(row, -1 if row.component in wrong else 1) for row in file.stacks]
    report_polarity(place_stacks(flipped, file.holes[0], file.loops[0], print), warnings.append)
    assert [advice in warning for warning in warnings] == [True] * len(wrong)


def test_one_row_does_not_condemn_the_loop(tmp_path):
    warnings = []
    report_polarity(
        linked(crew.survey(stations=(20,)).scaled(-1).write(tmp_path / "a.PEM")), warnings.append
    )
    assert "too little to blame the loop. Look at 20 m" in warnings[0]


def test_a_real_file_that_only_a_note_vouches_for_stays_as_it_is(real_data):
    path = real_data / "more-holes/hole-j-xy.PEM"
    stacks, warnings = turned(path)
    assert [stack.primary for stack in stacks] == [stack.primary for stack in read_pem(path).stacks]
    assert "It was derotated" not in warnings
