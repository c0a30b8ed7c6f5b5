"""Numbers and lists in messages."""

from collections.abc import Sequence


def significant(value: float, digits: int = 3) -> str:
    """To so many digits, and written out: 100 and 1230, where Python has 1e+02 and 1.23e+03."""
    return f"{float(f'{value:.{digits}g}'):.7g}"


def first_few(names: Sequence[str], most: int, joint: str = ", ") -> str:
    """So many of the names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return joint.join(names[:most]) + more
