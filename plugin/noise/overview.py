"""A channel's analysis in a size that fits a field, which is what the dock and the report draw."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import BhtemError
from ..formats.fingerprints import fingerprint, locate
from ..formats.samples.recordings import open_channels, pick_channel
from ..types import Floats
from .analysis import Analysis
from .bursts import Burst
from .channel import Channel
from .periods import ALL, Span
from .segments import log_bands
from .spectra import Picture, Spectrum

VERSION = 1
BANDS_HZ = ((0.5, 10.0), (10.0, 100.0), (100.0, 400.0))
_UNPACKED_BYTES = 2**24


@dataclass(frozen=True, eq=False)
class Overview:
    recorder: str
    name: str
    units: str
    #: As `Channel.start`.
    start: float
    usable_hz: float
    spans: list[Span]
    bursts: list[Burst]
    frequencies_hz: Floats
    #: By period. Each point is the highest of those that it stands for, so lines keep their height.
    spectra: Mapping[str, Floats]
    #: By period, the rms in each of BANDS_HZ; None where the spectrum does not cover the band.
    bands: Mapping[str, list[float | None]]
    picture: Picture
    #: From which `reopen` makes the channel again, as JSON values.
    source: Mapping[str, Any]
    #: The length of the data, without gaps.
    recorded_s: float

    @property
    def label(self) -> str:
        return f"{self.recorder} {self.name}"


def overview_of(analysis: Analysis) -> Overview:
    channel, frequencies = analysis.channel, analysis.spectra[0].frequencies_hz
    edges = log_bands(len(frequencies), 1500, 1)
    centres = np.add.reduceat(frequencies, edges) / np.diff(edges, append=len(frequencies))
    source = {
        **{
            name: getattr(channel, name)
            for name in ("rate", "recorded_units", "dipole_m", "per_length")
        },
        "coil": None if channel.coil is None else channel.coil.tolist(),
        "parts": [(at, str(s.path), fingerprint(s.path), s.channel) for at, s in channel.parts],
    }
    return Overview(
        channel.recorder,
        channel.name,
        channel.units,
        channel.start,
        channel.usable_hz,
        analysis.spans,
        analysis.bursts,
        centres,
        {s.period: np.sqrt(np.maximum.reduceat(s.mean, edges)) for s in analysis.spectra},
        {s.period: [band_rms(s, *band) for band in BANDS_HZ] for s in analysis.spectra},
        analysis.picture,
        source,
        analysis.recorded_s,
    )


def band_rms(spectrum: Spectrum, low_hz: float, high_hz: float) -> float | None:
    frequencies = spectrum.frequencies_hz
    step = frequencies[1] - frequencies[0]
    if low_hz < max(frequencies[0], 2 * step) or high_hz > frequencies[-1]:
        return None
    return float(
        np.sqrt(spectrum.mean[(frequencies >= low_hz) & (frequencies < high_hz)].sum() * step)
    )


def rank_recorders(overviews: Sequence[Overview]) -> dict[str, float]:
    """Each recorder's noise in dB over the quietest, as the mean over channels and bands.

    Only like is compared with like, and a dipole's voltage is first divided by its length.
    """
    levels: dict[object, dict[str, float]] = {}
    for one in overviews:
        length = None if one.source["per_length"] or one.source["coil"] else one.source["dipole_m"]
        units, factor = (f"{one.units}/km", 1000 / length) if length else (one.units, 1.0)
        for band, rms in enumerate(one.bands[ALL]):
            if rms:
                kind = (one.name.casefold(), units, band)
                levels.setdefault(kind, {})[one.recorder] = 20 * np.log10(rms * factor)
    most = max(map(len, levels.values()), default=0)
    widest = next((set(group) for group in levels.values() if len(group) == most), set())
    shared = [group for group in levels.values() if widest <= set(group)]
    means = {name: float(np.mean([group[name] for group in shared])) for name in widest}
    return {name: mean - min(means.values()) for name, mean in means.items()}


def reopen(overview: Overview, near: Sequence[Path] = ()) -> Channel:
    """The channel from its files, wherever they now are."""
    source = dict(overview.source)
    parts = tuple(
        (at, pick_channel(open_channels(locate(path, digest, near)), name))
        for at, path, digest, name in source.pop("parts")
    )
    coil = source.pop("coil")
    channel = Channel(overview.recorder, overview.name, parts=parts, start=overview.start, **source)
    return replace(channel, coil=None if coil is None else np.array(coil))


def to_json(overviews: Sequence[Overview]) -> str:
    def stored(one: Overview) -> dict[str, Any]:
        picture = one.picture
        return {
            **{
                name: getattr(one, name)
                for name in ("name", "units", "start", "usable_hz", "bands", "source", "recorded_s")
            },
            "spans": [asdict(span) for span in one.spans],
            "bursts": [asdict(burst) for burst in one.bursts],
            "frequencies_hz": _packed(one.frequencies_hz, "<f4"),
            "spectra": {period: _packed(values, "<f4") for period, values in one.spectra.items()},
            "seconds": picture.seconds,
            **{
                name: _packed(getattr(picture, name), "<f8") for name in ("low", "high", "edges_hz")
            },
            "density_db": _packed(np.rint(2 * picture.density_db) / 2, "<f2"),
        }

    return json.dumps({"format_version": VERSION, "channels": [stored(one) for one in overviews]})


def from_json(recorder: str, stored: Any) -> list[Overview]:
    """From parsed JSON."""

    def overview(one: Mapping[str, Any]) -> Overview:
        low, high, edges = (_unpacked(one[name], "<f8") for name in ("low", "high", "edges_hz"))
        density = _unpacked(one["density_db"], "<f2").reshape(len(low), len(edges) - 1)
        return Overview(
            recorder,
            **{name: one[name] for name in ("name", "units", "start", "usable_hz")},
            spans=[Span(**span) for span in one["spans"]],
            bursts=[Burst(**burst) for burst in one["bursts"]],
            frequencies_hz=_unpacked(one["frequencies_hz"], "<f4"),
            spectra={period: _unpacked(text, "<f4") for period, text in one["spectra"].items()},
            bands=one["bands"],
            picture=Picture(one["seconds"], low, high, edges, density),
            source=one["source"],
            recorded_s=one.get("recorded_s", one["seconds"]),
        )

    try:
        if stored["format_version"] > VERSION:
            raise BhtemError("a later release wrote it. Update the Borehole TEM plugin.")
        return [overview(one) for one in stored["channels"]]
    except (TypeError, KeyError, ValueError, zlib.error) as error:
        raise BhtemError("its field overview is damaged. Run Noise spectra again.") from error


def _packed(values: Floats, dtype: str) -> str:
    return base64.b64encode(zlib.compress(values.astype(dtype).tobytes(), 1)).decode()


def _unpacked(text: str, dtype: str) -> Floats:
    data = zlib.decompressobj().decompress(base64.b64decode(text), _UNPACKED_BYTES)
    return np.frombuffer(data, dtype).astype(float)
