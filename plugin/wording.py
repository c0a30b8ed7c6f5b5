"""Numbers in messages."""


def significant(value: float, digits: int = 3) -> str:
    """To so many digits, and written out: 100 and 1230, where Python has 1e+02 and 1.23e+03."""
    return f"{float(f'{value:.{digits}g}'):.7g}"
