import pytest

from bhtem.plugin.wording import significant


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [(99.96, 2, "100"), (1234.5, 3, "1230"), (-0.012345, 2, "-0.012"), (0, 3, "0")],
)
def test_numbers_are_rounded_and_written_out(value, digits, text):
    assert significant(value, digits) == text
