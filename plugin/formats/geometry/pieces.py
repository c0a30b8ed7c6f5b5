"""Joining the pieces in which a GPS or a drawing holds a loop. Each has the shape (n, 3)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import BhtemError
from ...types import Floats

# Ends meet if they are nearer than this share of the length of the line.
_MEETING = 0.05
_TURNED = "its lines run in different directions, and the current follows most. Check the arrows"
_OPEN = "its ends lie far apart, and were joined by a straight side. Check that it is whole"
# A line of more vertices than this was walked, and is no list of corners.
_MOST_CORNERS = 8

#: Pieces in order: the number of each, and whether it is turned round.
Chain = list[tuple[int, bool]]


def join_parts(parts: Sequence[Floats]) -> tuple[Floats, list[str]]:
    """The parts of one feature as one line, whatever gaps they leave, and what to say of it."""
    if sum(len(part) > 3 and _is_closed(part) for part in parts) > 1:
        raise BhtemError("it has several closed parts. Split it, so that each loop is a feature.")
    as_stored = [(index, False) for index in range(len(parts))]
    nearest = _chain(parts, list(range(len(parts))), across_gaps=True)
    lines = [joined(parts, chain) for chain in (as_stored, nearest)]
    stored_length, nearest_length = (_length(line) + _gap(line[0], line[-1]) for line, _ in lines)
    return lines[1] if nearest_length < 0.999 * stored_length else lines[0]


def chains(pieces: Sequence[Floats]) -> list[Chain]:
    """The pieces that meet end to end. One that meets none is a chain by itself."""
    left, found = list(range(len(pieces))), []
    while left:
        found.append(_chain(pieces, left, across_gaps=False))
    return found


def joined(pieces: Sequence[Floats], chain: Chain) -> tuple[Floats, list[str]]:
    """One line, in the direction in which most of its length was drawn, and what to say of it."""
    line = _line(pieces, chain)
    line = line[np.diff(np.nan_to_num(line), axis=0, prepend=np.inf).any(axis=1)]
    against = sum(_length(pieces[index]) * (1 if turned else -1) for index, turned in chain)
    return line[::-1] if against > 0 else line, [_TURNED] if any(t for _, t in chain) else []


def is_piece(line: Floats) -> bool:
    """Whether it is more likely part of a loop than all of one: a side or two, or an open walk."""
    return not _is_closed(line) and not 3 < len(line) <= _MOST_CORNERS


def runs_straight(line: Floats) -> bool:
    """Whether it is a road or a survey line. A loop that hangs in a shaft has upright sides."""
    upright = not np.diff(line[:, :2], axis=0).any(axis=1).all()
    return not upright and _gap(line[0], line[-1]) > 0.9 * _length(line)


def open_end_notes(line: Floats) -> list[str]:
    is_open = len(line) > _MOST_CORNERS and _gap(line[0], line[-1]) > 0.4 * _length(line)
    return [_OPEN] if is_open else []


def _gap(one: Floats, other: Floats) -> float:
    return float(np.hypot(*(one - other)[:2]))


def _length(line: Floats) -> float:
    return float(np.hypot(*np.diff(line[:, :2], axis=0).T).sum())


def _is_closed(line: Floats) -> bool:
    return _gap(line[0], line[-1]) <= _MEETING * _length(line)


def _line(pieces: Sequence[Floats], chain: Chain) -> Floats:
    return np.vstack([pieces[index][::-1] if turned else pieces[index] for index, turned in chain])


def _chain(pieces: Sequence[Floats], left: list[int], *, across_gaps: bool) -> Chain:
    """Grow the first of `left` at both ends by the nearest pieces, which leave that list."""
    chain = [(left.pop(0), False)]
    tips = np.array([piece[[0, -1], :2] for piece in pieces])
    while left:
        line = _line(pieces, chain)
        # By the end of the line (last, first), the piece, and the end of the piece (first, last).
        gaps = np.linalg.norm(line[[-1, 0], None, None, :2] - tips[left], axis=-1)
        end, nearest, tip = np.unravel_index(gaps.argmin(), gaps.shape)
        piece = pieces[left[nearest]]
        meets = gaps.min() <= _MEETING * min(_length(line), _length(piece))
        continues = meets and gaps.min() < _gap(line[0], line[-1]) and not _is_closed(piece)
        if not (continues or across_gaps):
            break
        chain.insert(0 if end else len(chain), (left.pop(nearest), bool(end != tip)))
    return chain
