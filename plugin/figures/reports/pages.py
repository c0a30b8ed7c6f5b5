"""Headings, paragraphs, tables and drawings, flowed on to A4 pages. Lengths are in inches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..canvas import LIGHT, plain
from ..depth_axes import Area
from .lettering import BODY, BOLD, Font, shortened, width_in, wrap

A4_IN = (8.27, 11.69)
_LEFT_IN, _TOP_IN, _FOOT_IN = 0.6, 0.85, 0.75
WIDTH_IN, HEIGHT_IN = A4_IN[0] - 2 * _LEFT_IN, A4_IN[1] - _TOP_IN - _FOOT_IN
TITLE, HEADING = Font(15, bold=True), Font(10.5, bold=True, colour=LIGHT.series[0])
WARNING, ASIDE = Font(8, bold=True, colour="#b00020"), Font(7.5, colour="#555555")
_GAP_IN, _PAD_IN = 0.12, 0.025
_LINES_TOGETHER, _LAST_ROWS = 12, 3


class Page:
    """Places are measured from the top left corner of the body."""

    def __init__(self) -> None:
        self.figure = Figure(A4_IN, facecolor=LIGHT.paper, constrained_layout=False)

    def write(self, x: float, top: float, line: str, font: Font, align: str = "left") -> None:
        if line:
            place = self._share(x, top + 0.76 * font.line_in)
            look = {"size": font.points, "weight": font.weight, "color": font.colour}
            self.figure.text(*place, plain(line), ha=align, **look)

    def rule(self, top: float, colour: str = LIGHT.faint) -> None:
        ends = np.array([self._share(0, top), self._share(WIDTH_IN, top)])
        self.figure.add_artist(Line2D(*ends.T, color=colour, linewidth=0.5))

    def area(self, top: float, height: float) -> Area:
        return (*self._share(0, top + height), WIDTH_IN / A4_IN[0], height / A4_IN[1])

    def frame(self, head: tuple[str, str], foot: tuple[str, str]) -> None:
        """Over and under the body, a text at the left and one at the right."""
        self.rule(-0.14)
        self.rule(HEIGHT_IN + 0.1)
        for (left, right), top in ((head, -0.32), (foot, HEIGHT_IN + 0.14)):
            self.write(0, top, shortened(left, 0.48 * WIDTH_IN, ASIDE), ASIDE)
            self.write(WIDTH_IN, top, shortened(right, 0.48 * WIDTH_IN, ASIDE), ASIDE, "right")

    def _share(self, x: float, top: float) -> tuple[float, float]:
        return (_LEFT_IN + x) / A4_IN[0], 1 - (_TOP_IN + top) / A4_IN[1]


@dataclass(frozen=True, eq=False)
class Block:
    """What is never split between pages."""

    height_in: float
    #: Told the page, its top and the height that it got.
    paint: Callable[[Page, float, float], None]
    #: Whether it takes the room that is left on its page.
    stretches: bool = False
    #: Whether it must share a page with the next.
    leads: bool = False
    #: What stands over it if it opens a page.
    header: Block | None = None


def heading(text: str, font: Font = HEADING) -> list[Block]:
    space = Block(_GAP_IN, lambda *_: None)
    return [replace(block, leads=True) for block in (space, *paragraph(text, font))]


def paragraph(text: str, font: Font = BODY) -> list[Block]:
    return _row([text], [WIDTH_IN], [font])


def facts(pairs: Sequence[tuple[str, str]], columns: int = 1) -> list[Block]:
    """Names beside their values, on one page if they fit. A name with no value is left out."""
    cells = [cell for pair in pairs if pair[1] for cell in pair]
    name_in = max((width_in(name, ASIDE) for name in cells[::2]), default=0) + 1.5 * _GAP_IN
    widths, fonts = [name_in, WIDTH_IN / columns - name_in] * columns, [ASIDE, BODY] * columns
    rows = [cells[at : at + 2 * columns] for at in range(0, len(cells), 2 * columns)]
    blocks = [block for row in rows for block in _row(row, widths, fonts, ruled=True)]
    return [replace(block, leads=block is not blocks[-1]) for block in blocks]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Block]:
    """The widest columns wrap. The header stands again on each page."""
    needs = np.array([width_in(name, BOLD) for name in header])
    for row in rows:
        needs = np.maximum(needs, [width_in(cell, BODY) for cell in row])
    widths = _share_out(needs + _GAP_IN + 0.01).tolist()
    top = replace(_row(header, widths, [BOLD] * len(header), ruled=True)[0], leads=True)
    body = [block for row in rows for block in _row(row, widths, [BODY] * len(row), ruled=True)]
    # The last rows stay together, so that none is alone on a page.
    together = body[-_LAST_ROWS:-1]
    return [top, *(replace(block, header=top, leads=block in together) for block in body)]


def drawing(share: float, draw: Callable[..., object], *what: Any) -> list[Block]:
    """`draw(figure, *what, area=...)` gets this share of a page, or more if there is room."""

    def paint(page: Page, top: float, height: float) -> None:
        gap = _GAP_IN if top else 0.0
        draw(page.figure, *what, area=page.area(top + gap, height - gap))

    return [Block(share * (HEIGHT_IN - 0.01), paint, stretches=True)]


def paginate(blocks: Iterable[Block]) -> list[list[Block]]:
    runs: list[list[Block]] = [[]]
    for block in blocks:
        runs[-1].append(block)
        if not block.leads:
            runs.append([])
    pages: list[list[Block]] = []
    room = 0.0
    for run in runs:
        for part in [run] if _height_in(run) <= HEIGHT_IN else [[block] for block in run]:
            if _height_in(part) > room:
                pages.append([part[0].header] if part[0].header else [])
                room = HEIGHT_IN - _height_in(pages[-1])
            if part:
                pages[-1] += part
                room -= _height_in(part)
    return pages


def paint_page(blocks: Sequence[Block]) -> Page:
    page, top = Page(), 0.0
    spare = (HEIGHT_IN - _height_in(blocks)) / max(sum(block.stretches for block in blocks), 1)
    for block in blocks:
        height = block.height_in + (spare if block.stretches else 0)
        block.paint(page, top, height)
        top += height
    return page


def _height_in(blocks: Sequence[Block]) -> float:
    return sum(block.height_in for block in blocks)


def _share_out(needs: Any) -> Any:
    """Widths that fill the page. If it is too narrow, only the widest get less than they need."""
    if needs.sum() <= WIDTH_IN:
        return needs + (WIDTH_IN - needs.sum()) / len(needs)
    rising = np.sort(needs)
    limits = (WIDTH_IN - (np.cumsum(rising) - rising)) / np.arange(len(needs), 0, -1)
    return np.minimum(needs, limits.max())


def _row(
    cells: Sequence[str], widths: Sequence[float], fonts: Sequence[Font], *, ruled: bool = False
) -> list[Block]:
    """One block, unless its text is so long that it may have to run on to another page."""
    wrapped = [wrap(cell, width - _GAP_IN, font) for cell, width, font in zip(cells, widths, fonts)]
    lefts, line_in = np.cumsum([0, *widths]), max(font.line_in for font in fonts)
    count = max(map(len, wrapped))

    def block(first: int) -> Block:
        def paint(page: Page, top: float, height: float) -> None:
            for left, lines, font in zip(lefts, wrapped, fonts):
                for index, line in enumerate(lines[first : first + _LINES_TOGETHER]):
                    page.write(left, top + _PAD_IN + index * line_in, line, font)
            if ruled and first + _LINES_TOGETHER >= count:
                page.rule(top + height, "#d8d8d8")

        return Block(min(count - first, _LINES_TOGETHER) * line_in + 2 * _PAD_IN, paint)

    return [block(first) for first in range(0, count, _LINES_TOGETHER)]
