from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...plugin.errors import BhtemError
from ...plugin.formats.geometry.holes import X, Y, in_degrees, map_position
from ...plugin.formats.index import tables_named
from ...plugin.formats.schedule import SCHEDULE, read_schedule
from ...plugin.formats.text.tables import Column, Table
from ...plugin.layers import noise
from ...plugin.layers.geometry.collars import points_of
from ...plugin.layers.ground import Crs, reproject, sidecar_crs, source_crs, unit_m
from ...plugin.layers.noise import Place
from ...plugin.layers.styles import style_recorders
from ...plugin.layers.tables import table_from_source
from ...plugin.names import name_key
from ...plugin.noise.analysis import Analysis, analyse_recorder
from ...plugin.noise.channel import Channel
from ...plugin.noise.overview import overview_of
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..steps.layout import first_valid
from ..steps.noise import calibration_parameters, read_calibrated, recording_parameters

_NAME = Column("recorder", ("name", "site", "station", "id"), numeric=False)


class NoiseSpectra(Algorithm):
    """Measures the noise that recorders heard: spectra, lines and bursts, and maps the sites.

    Files are streamed, so a whole day takes little memory. There is a spectrum of the whole
    record, called "all", and one for each period. With no schedule, quiet and active periods are
    found from the data. Gaps are skipped, never filled.

    Underground a recorder has no GPS fix, so place the recorders with a layer of your own.
    """

    TITLE, GROUP = "Noise spectra", "noise"

    def define(self) -> list[Any]:
        points = (
            "Points, or a table with x and y, named as in the files. Empty: recorders.csv in the "
            "folder, or else the files' own positions."
        )
        schedule = "Columns period, start, end and timezone. Times with no date hold every day."
        zone = "Such as UTC, -04:00 or America/Toronto, if the schedule states none."
        segment = "Its inverse is the spacing of the frequencies."
        return [
            *recording_parameters(),
            p.source("RECORDERS", "Recorder positions", points, optional=True),
            p.source("SCHEDULE", "Schedule", schedule, optional=True),
            p.text("TIME_ZONE", "Time zone of the schedule", zone),
            *calibration_parameters(),
            p.advanced(p.number("SEGMENT_S", "Segment (s)", segment, 8, low=0.01)),
            p.sink(
                p.OUTPUT, "Recorders", "A point for each, with its noise by band.", kind=p.POINTS
            ),
            p.sink("SPECTRA", "Spectra", "A row for each period and frequency.", optional=True),
            p.sink("LINES", "Lines", "Mains, machines and others.", optional=True),
            p.sink("BURSTS", "Bursts", "Blasts and the like.", optional=True),
            p.file_out(
                "REPORT",
                "Report",
                "One file, pictures included.",
                "HTML files (*.html)",
                optional=True,
            ),
        ]

    def work(self, job: Job) -> None:
        schedule = []
        if job.given("SCHEDULE"):
            schedule = read_schedule(job.table("SCHEDULE", SCHEDULE), job.text("TIME_ZONE"))
        channels = read_calibrated(job, job.phase(0, 0.03))
        places, crs = _places(job, channels)
        names = list(dict.fromkeys(channel.recorder for channel in channels))
        analyses: list[Analysis] = []
        for index, name in enumerate(names):
            with job.skipping(only_if=len(names) > 1):
                analyses += analyse_recorder(
                    [channel for channel in channels if channel.recorder == name],
                    job.warn,
                    segment_s=job.number("SEGMENT_S"),
                    schedule=schedule,
                    progress=job.phase(*(0.03 + 0.82 * n / len(names) for n in (index, index + 1))),
                )
                periods = [spectrum.period for spectrum in analyses[-1].spectra[1:]]
                job.info(f"{name}: {', '.join(periods) or 'no periods could be told apart'}.")
        if not analyses:
            raise BhtemError("No recorder could be analysed: see the log.")
        job.warn_each((one.channel.label, note) for one in analyses for note in one.notes)
        overviews = [overview_of(one) for one in analyses]
        job.write_layer(p.OUTPUT, noise.recorders_layer(overviews, places, crs), style_recorders)
        job.write_layer("SPECTRA", noise.spectra_layer(analyses))
        job.write_layer("LINES", noise.lines_layer(analyses))
        job.write_layer("BURSTS", noise.bursts_layer(analyses))
        if job.given("REPORT"):
            from ...plugin.figures.reports.noise import write_noise_report

            path = job.output_file("REPORT")
            write_noise_report(path, analyses, overviews, job.phase(0.88, 1), job.warn)


def _places(job: Job, channels: Sequence[Channel]) -> tuple[dict[str, Place], Crs]:
    places, crs = _given_places(job)
    wgs84, doubts = Crs("EPSG:4326"), []
    for name in dict.fromkeys(channel.recorder for channel in channels):
        own = [s.position for c in channels if c.recorder == name for _, s in c.parts if s.position]
        if name_key(name) in places:
            continue
        if own and crs.isValid():
            x, y = reproject(np.array([own[0][:2]]), wgs84, crs, job.transforms)[0].tolist()
            places[name_key(name)] = (x, y, "the file's GPS fix, which may be stale")
            doubt = (
                "placed by the GPS position in the file. Underground that is stale: it is the last "
                "fix at the surface. If so, give the recorders' positions"
            )
        else:
            doubt = "no position is known, so it is not on the map. Give the recorders' positions"
        doubts.append((name, doubt))
    job.warn_each(doubts)
    return places, crs


def _given_places(job: Job) -> tuple[dict[str, Place], Crs]:
    folder, columns = job.file(p.FOLDER), (_NAME, X, Y)
    if not job.given("RECORDERS"):
        for path in tables_named(folder, "recorders")[:1] if folder else ():
            return _table_places(job.table_file(path, columns), sidecar_crs(path))
        return {}, Crs("EPSG:4326")
    if text := job.text_file("RECORDERS"):
        crs = first_valid(job.layer_crs("RECORDERS"), sidecar_crs(text))
        return _table_places(job.table("RECORDERS", columns), crs)
    source = job.source("RECORDERS")
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        return _table_places(job.table("RECORDERS", columns), Crs())
    points, table = points_of(source), table_from_source(source, (_NAME,), job.warn)
    named = {row.text("recorder"): points[row.line] for row in table if row.line in points}
    places = {name_key(n): (at[0], at[1], table.source) for n, at in named.items()}
    return places, source_crs(source)


def _table_places(table: Table, crs: Crs) -> tuple[dict[str, Place], Crs]:
    crs = first_valid(crs, Crs("EPSG:4326" if in_degrees(table) else ""))
    return {
        name_key(row.text("recorder")): (*map_position(row, unit_m(crs)), table.source)
        for row in table
    }, crs
