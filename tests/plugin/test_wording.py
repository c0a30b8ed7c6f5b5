import pytest

from bhtem.plugin.wording import first_few, significant


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [(99.96, 2, "100"), (1234.5, 3, "1230"), (-0.012345, 2, "-0.012"), (0, 3, "0")],
)
def test_numbers_are_rounded_and_written_out(value, digits, text):
    assert significant(value, digits) == text


def test_a_long_list_says_how_many_are_left_out():
    assert first_few(["a", "b"], 2) == "a, b"
    assert first_few(["a", "b", "c", "d"], 2, "; ") == "a; b and 2 more"
