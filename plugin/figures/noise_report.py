"""The report of a noise survey: one HTML file with its pictures inside."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any, Callable

from ..formats.text.dates import utc_text
from ..noise.analysis import Analysis
from ..noise.lines import MACHINE, Line
from ..noise.overview import BANDS_HZ, Overview, rank_recorders
from ..noise.periods import ALL
from ..types import Progress
from .canvas import LIGHT, new_figure
from .noise import draw_periods, draw_record, draw_recorders

_STYLE = (
    "body{font:14px sans-serif;max-width:1000px;margin:2em auto;padding:0 1em;color:#202020}"
    "img{max-width:100%}table{border-collapse:collapse;margin:1em 0}"
    "td,th{border-bottom:1px solid #ccc;padding:.2em .8em;text-align:left}"
)
_LISTED = 12


def write_noise_report(
    path: Path, analyses: Sequence[Analysis], overviews: Sequence[Overview], progress: Progress
) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write('<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8">')
        file.write(f"<title>Noise survey</title><style>{_STYLE}</style>\n")
        file.writelines(_side_by_side(overviews))
        for index, pair in enumerate(zip(analyses, overviews)):
            progress(index / len(analyses))
            file.writelines(_channel(*pair))
        file.write("</html>\n")


def _side_by_side(overviews: Sequence[Overview]) -> Iterator[str]:
    yield "<h1>Noise survey</h1><p>The rms noise in each band, over the whole record.</p>"
    ranks = rank_recorders(overviews)
    header = [
        "Recorder",
        "dB over the quietest",
        "Channel",
        "Units",
        *(f"{a:g} to {b:g} Hz" for a, b in BANDS_HZ),
    ]
    ordered = sorted(overviews, key=lambda one: ranks.get(one.recorder, 1e9))
    yield _table(
        header,
        ([o.recorder, ranks.get(o.recorder), o.name, o.units, *o.bands[ALL]] for o in ordered),
    )
    alike: dict[tuple[str, str], list[Overview]] = {}
    for one in overviews:
        alike.setdefault((one.name.casefold(), one.units), []).append(one)
    groups = [group for group in alike.values() if len(group) > 1]
    if groups:
        yield "<h2>Recorders side by side</h2>"
    for group in groups:
        yield _picture(f"{group[0].name} of all recorders", draw_recorders, group, ALL)


def _channel(analysis: Analysis, overview: Overview) -> Iterator[str]:
    channel = analysis.channel
    yield f"<h2>{escape(overview.label)}</h2>"
    files = [f"{s.path.name}{''.join(f' ({note})' for note in s.notes)}" for _, s in channel.parts]
    counts = ", ".join(f"{s.period} {s.segments}" for s in analysis.spectra)
    facts = [
        f"{channel.seconds / 3600:.3g} h at {channel.rate:g} Hz",
        *files,
        f"segments: {counts}",
        *analysis.notes,
    ]
    yield f"<p>{escape('; '.join(facts))}.</p>"
    yield _picture("Trace and spectrogram", draw_record, overview)
    yield _picture("Spectra by period", draw_periods, overview)
    # Each line is listed once, for the period in which it stands highest.
    lines: dict[int, Line] = {}
    for line in sorted(analysis.lines, key=lambda line: line.prominence_db):
        lines[round(line.frequency_hz * 2.9)] = line
    strongest = sorted(lines.values(), key=lambda line: (line.kind != MACHINE, -line.rms))[:_LISTED]
    if strongest:
        rows = (
            [f"{line.frequency_hz:.2f}", line.name, line.period, line.rms, line.prominence_db]
            for line in sorted(strongest, key=lambda line: line.frequency_hz)
        )
        yield _table(
            ["Strongest lines (Hz)", "What", "Period", f"rms ({channel.units})", "Prominence (dB)"],
            rows,
        )
    if loudest := sorted(analysis.bursts, key=lambda burst: -burst.peak_db)[:_LISTED]:
        rows = (
            [
                utc_text(channel.start + b.start_s) + " UTC"
                if channel.dated
                else f"{b.start_s:.1f} s",
                b.length_s,
                b.peak_db,
            ]
            for b in sorted(loudest, key=lambda burst: burst.start_s)
        )
        yield _table(["Strongest bursts", "Length (s)", "Peak (dB)"], rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def cells(tag: str, row: Sequence[Any]) -> str:
        texts = ("" if c is None else c if isinstance(c, str) else f"{c:.3g}" for c in row)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>\n"

    return f"<table>{cells('th', header)}{''.join(cells('td', row) for row in rows)}</table>"


def _picture(description: str, draw: Callable[..., Any], *what: Any) -> str:
    figure, data = new_figure(10, 3.8), io.BytesIO()
    draw(figure, *what, LIGHT)
    figure.savefig(data, format="png", dpi=100, metadata={"Software": None})
    encoded = base64.b64encode(data.getvalue()).decode()
    return f'<p><img alt="{escape(description)}" src="data:image/png;base64,{encoded}"></p>\n'
