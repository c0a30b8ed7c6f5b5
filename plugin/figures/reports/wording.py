"""Numbers and lists as a reader expects them."""

from __future__ import annotations

from collections.abc import Iterable

from ...wording import first_few
from ..canvas import rounded


def figures(value: float | None, count: int = 3) -> str:
    """To so many significant figures, with no exponent at everyday sizes; empty if unknown."""
    return "" if value is None else rounded(value, count)


def span(values: Iterable[float | None], unit: str = "", count: int = 4) -> str:
    """One value, or the least to the most; empty if none is known."""
    known = [value for value in values if value is not None]
    if not known:
        return ""
    ends = dict.fromkeys(figures(end, count) for end in (min(known), max(known)))
    return f"{' to '.join(ends)} {unit}".strip()


def counted(count: int, thing: str, things: str = "") -> str:
    return f"{count} {thing if count == 1 else things or thing + 's'}"


def listed(names: Iterable[str], most: int = 8) -> str:
    """Each once, in their order."""
    return first_few([name for name in dict.fromkeys(names) if name], most)
