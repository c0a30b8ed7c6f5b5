"""The report of a noise survey: one HTML file that opens with a summary and folds the rest."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any, Callable

from ...formats.text.dates import utc_text
from ...noise.analysis import Analysis
from ...noise.lines import MACHINE, MAINS, Line
from ...noise.overview import BANDS_HZ, Overview, rank_recorders
from ...noise.periods import ALL
from ...types import Progress, Warn
from ..canvas import LIGHT, new_figure
from ..fonts import fit_fonts
from ..noise import draw_periods, draw_record, draw_recorders
from .wording import counted, figures, listed

_STYLE = (
    "body{font:14px sans-serif;max-width:1000px;margin:2em auto;padding:0 1em;color:#202020}"
    "img{max-width:100%}table{border-collapse:collapse;margin:1em 0}"
    "td,th{border-bottom:1px solid #ccc;padding:.2em .8em;text-align:left;vertical-align:top}"
    "details{border-top:1px solid #ccc}details details{margin-left:1.5em}"
    "summary{cursor:pointer;padding:.5em 0;font-weight:bold}"
)
_LISTED, _NOTES_IN_SIGHT = 12, 5
# Two lines that are nearer than this are one.
_SAME_HZ = 0.3
#: From a description, a drawing and what it draws to an HTML picture.
Picture = Callable[..., str]


def write_noise_report(
    path: Path,
    analyses: Sequence[Analysis],
    overviews: Sequence[Overview],
    progress: Progress,
    warn: Warn,
) -> None:
    """There is an overview for each analysis."""
    ranks = rank_recorders(overviews)
    recorders: dict[str, list[Analysis]] = {}
    for one in sorted(analyses, key=lambda one: ranks.get(one.channel.recorder, 1e9)):
        recorders.setdefault(one.channel.recorder, []).append(one)
    overview_of, lacking, done = dict(zip(analyses, overviews)), set(), 0

    def picture(description: str, draw: Callable[..., Any], *what: Any) -> str:
        progress(done / len(analyses))
        figure, data = new_figure(10, 3.8), io.BytesIO()
        draw(figure, *what, LIGHT)
        lacking.add(fit_fonts(figure))
        figure.savefig(data, format="png", dpi=100, metadata={"Software": None})
        encoded = base64.b64encode(data.getvalue()).decode()
        return f'<p><img alt="{escape(description)}" src="data:image/png;base64,{encoded}"></p>\n'

    with path.open("w", encoding="utf-8") as file:
        file.write('<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8">')
        file.write(f"<title>Noise survey</title><style>{_STYLE}</style>\n")
        file.writelines(_summary(recorders, ranks))
        ordered = [overview_of[one] for own in recorders.values() for one in own]
        file.write(_folded("Noise in each band", _bands(ordered)))
        file.write(_folded("Recorders side by side", _side_by_side(ordered, picture)))
        for name, own in recorders.items():
            channels = [
                _folded(one.channel.label, _channel(one, overview_of[one], picture)) for one in own
            ]
            file.write(_folded(name, channels))
            done += len(own)
        file.write("</html>\n")
    for warning in sorted(filter(None, lacking)):
        warn(warning)


def _summary(recorders: dict[str, list[Analysis]], ranks: dict[str, float]) -> Iterator[str]:
    analyses = [one for own in recorders.values() for one in own]
    channels = [one.channel for one in analyses]
    sizes = f"{counted(len(recorders), 'recorder')}, {counted(len(channels), 'channel')}"
    if dated := [channel for channel in channels if channel.dated]:
        first, last = min(c.start for c in dated), max(c.start + c.seconds for c in dated)
        sizes += f", from {utc_text(first)} to {utc_text(last)} UTC"
    facts = [f"{sizes}."]
    if len(ranks) > 1:
        quiet, loud = min(ranks, key=ranks.__getitem__), max(ranks, key=ranks.__getitem__)
        facts.append(f"The quietest is {quiet}; the loudest is {loud}, by {ranks[loud]:.1f} dB.")
    yield f"<h1>Noise survey</h1><p>{escape(' '.join(facts))}</p>"
    header = ["Recorder", "dB over the quietest", "Length", "Periods", "Strongest mains"]
    rows = (_recorder(name, own, ranks) for name, own in recorders.items())
    yield _table([*header, "Machine lines (Hz)", "Bursts"], rows)
    noted: dict[str, list[str]] = {}
    for one in analyses:
        for note in _notes(one):
            noted.setdefault(note, []).append(one.channel.label)
    for note, labels in list(noted.items())[:_NOTES_IN_SIGHT]:
        who = "Every channel" if len(labels) == len(analyses) > 1 else listed(labels, 4)
        yield f"<p>{escape(who)}: {escape(note)}.</p>"
    if len(noted) > _NOTES_IN_SIGHT:
        yield "<p>There are more notes, under their channels.</p>"


def _recorder(name: str, analyses: Sequence[Analysis], ranks: dict[str, float]) -> list[str]:
    lines = _distinct(line for one in analyses for line in one.lines)
    mains = next((line for line in lines if line.kind == MAINS), None)
    machines = sorted(line.frequency_hz for line in lines if line.kind == MACHINE)
    periods = dict.fromkeys(s.period for one in analyses for s in one.spectra if s.period != ALL)
    return [
        name,
        f"{ranks[name]:.1f}" if name in ranks else "not comparable",
        _duration(max(one.channel.seconds for one in analyses)),
        listed(periods),
        f"{mains.frequency_hz:.0f} Hz, {mains.prominence_db:.0f} dB high" if mains else "none",
        listed(f"{hertz:.1f}" for hertz in machines) or "none",
        str(max(len(one.bursts) for one in analyses)),
    ]


def _distinct(lines: Iterable[Line]) -> list[Line]:
    """Each line once, as it is where it stands highest; the highest first."""
    kept: list[Line] = []
    for line in sorted(lines, key=lambda line: -line.prominence_db):
        if all(abs(line.frequency_hz - other.frequency_hz) > _SAME_HZ for other in kept):
            kept.append(line)
    return kept


def _duration(seconds: float) -> str:
    return f"{figures(seconds / 3600)} h" if seconds >= 3600 else f"{figures(seconds / 60)} min"


def _notes(analysis: Analysis) -> list[str]:
    files = [note for _, series in analysis.channel.parts for note in series.notes]
    return list(dict.fromkeys([*files, *analysis.notes]))


def _bands(overviews: Sequence[Overview]) -> Iterator[str]:
    yield "<p>The rms noise over the whole record.</p>"
    header = ["Recorder", "Channel", "Units", *(f"{a:g} to {b:g} Hz" for a, b in BANDS_HZ)]
    yield _table(header, ([o.recorder, o.name, o.units, *o.bands[ALL]] for o in overviews))


def _side_by_side(overviews: Sequence[Overview], picture: Picture) -> Iterator[str]:
    alike: dict[tuple[str, str], list[Overview]] = {}
    for one in overviews:
        alike.setdefault((one.name.casefold(), one.units), []).append(one)
    for group in alike.values():
        if len(group) > 1:
            yield picture(f"{group[0].name} of all recorders", draw_recorders, group, ALL)


def _channel(analysis: Analysis, overview: Overview, picture: Picture) -> Iterator[str]:
    channel = analysis.channel
    counts = ", ".join(f"{s.period} {s.segments}" for s in analysis.spectra)
    facts = [
        f"{_duration(channel.seconds)} at {channel.rate:g} Hz",
        *(s.path.name + "".join(f" ({note})" for note in s.notes) for _, s in channel.parts),
        f"segments: {counts}",
        *analysis.notes,
    ]
    yield f"<p>{escape('; '.join(facts))}.</p>"
    yield picture("Trace and spectrogram", draw_record, overview)
    yield picture("Spectra by period", draw_periods, overview)
    lines = _distinct(analysis.lines)
    strongest = sorted(lines, key=lambda line: (line.kind != MACHINE, -line.rms))[:_LISTED]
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
        texts = ("" if c is None else c if isinstance(c, str) else figures(c) for c in row)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>\n"

    return f"<table>{cells('th', header)}{''.join(cells('td', row) for row in rows)}</table>"


def _folded(title: str, parts: Iterable[str]) -> str:
    """Nothing, if there are no parts."""
    inside = "".join(parts)
    return inside and f"<details><summary>{escape(title)}</summary>\n{inside}</details>\n"
