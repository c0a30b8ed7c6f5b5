"""A small algorithm with outputs of every kind, and ways to run it as QGIS does."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

import processing
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtTest import QTest

from bhtem.plugin.errors import BhtemError
from bhtem.plugin.layers import styles
from bhtem.plugin.layers.fields import VERSION_FIELD, LayerData, make_features, make_fields
from bhtem.processing_provider.framework import parameters as p
from bhtem.processing_provider.framework.base import Algorithm
from support import rows

SINKS = ("OUTPUT", "LOOPS", "TABLE")


class Count(Algorithm):
    """Writes the numbers below N, then fails or is cancelled if told to."""

    TITLE, GROUP = "Count", "survey"
    #: Called in the midst of the work.
    meanwhile = staticmethod(lambda: None)

    def define(self):
        return [
            p.source("INPUT", "", "", optional=True),
            p.number("N", "", "", 3, whole=True),
            p.text("THEN", "", ""),
            p.text("HOLE", "", "", "DH-1"),
            p.text("EPSG", "", "", "EPSG:32617"),
            p.lossless(p.sink("OUTPUT", "Numbers", "")),
            p.sink("LOOPS", "Loops", "", optional=True),
            p.sink("TABLE", "Table", "", optional=True),
            p.file_out("FILE", "", "", "*.txt", optional=True),
        ]

    def work(self, job):
        kinds, count = QgsWkbTypes.Type, job.whole("N")

        def layer(kind, shape):
            # The fields differ from run to run, as the windows of surveys do.
            own = {"n": int, "hole": str, "loop": str, "text": str, f"of{count}": int}
            fields = make_fields({**own, "tau_ms": float, "decay": str, VERSION_FIELD: int})
            same = {"hole": job.text("HOLE"), "text": "x" * 300, f"of{count}": count}
            features = make_features(
                fields,
                (
                    ({"n": n, "tau_ms": n + 1.0, **same}, QgsGeometry.fromWkt(shape.format(n)))
                    for n in range(count)
                ),
            )
            return LayerData(fields, features, kind, QgsCoordinateReferenceSystem(job.text("EPSG")))

        job.write_layer("OUTPUT", layer(kinds.PointZ, "PointZ({} 7 -9)"), style_numbers)
        job.write_layer(
            "LOOPS", layer(kinds.LineStringZ, "LineStringZ({} 0 0, 9 9 9)"), styles.style_loops
        )
        job.write_layer("TABLE", layer(kinds.NoGeometry, ""))
        if job.given("FILE"):
            job.output_file("FILE").write_text(str(count))
        self.meanwhile()
        if job.text("THEN") == "fail":
            raise BhtemError("told to fail")
        if job.text("THEN") == "cancel":
            job.feedback.cancel()


def style_numbers(layer):
    """Shows the number of rows that it was made for."""
    symbol = styles.marker("star", "red", 3)
    styles.set_rules(layer, [('"n" >= 0', f"{layer.featureCount()} rows", symbol)])


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def as_text(parameters):
    return {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()}


def count_all(**parameters):
    return processing.run(Count().create(), as_text(parameters))


def count(output, **parameters):
    return count_all(OUTPUT=output, **parameters).get("OUTPUT")


def count_and_load(**parameters):
    return processing.runAndLoadResults(Count().create(), as_text(parameters))


def count_in_background(*, wait=QTest.qWait, **parameters):
    """On a worker thread, as from the dialog. Returns the errors that were reported."""
    errors, done = [], []

    class Feedback(QgsProcessingFeedback):
        def reportError(self, text, fatalError=False):
            errors.append(text)

    algorithm, context, feedback = Count().create(), QgsProcessingContext(), Feedback()
    context.setProject(QgsProject.instance())
    task = QgsProcessingAlgRunnerTask(algorithm, as_text(parameters), context, feedback)
    task.executed.connect(lambda *_: done.append(True))
    QgsApplication.taskManager().addTask(task)
    deadline = time.monotonic() + 60
    while not done:
        assert time.monotonic() < deadline
        (QTest.qWait if errors else wait)(10)
    return "\n".join(errors)


def numbers(source):
    layer = source if isinstance(source, QgsVectorLayer) else QgsVectorLayer(str(source), "", "ogr")
    return [row["n"] for row in rows(layer)]


def shown(uri, name="Shown", provider="ogr"):
    return QgsProject.instance().addMapLayer(QgsVectorLayer(str(uri), name, provider))


def contents(folder):
    """Everything under a folder. SQLite counts its transactions, so a GeoPackage is dumped."""

    def read(path):
        if path.suffix != ".gpkg":
            return path.is_file() and path.read_bytes()
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
            schema = database.execute("SELECT type, name, sql FROM sqlite_master").fetchall()
            tables = [name for kind, name, _ in schema if kind == "table"]
            return schema, [database.execute(f'SELECT * FROM "{t}"').fetchall() for t in tables]

    return {path.relative_to(folder).as_posix(): read(path) for path in folder.rglob("*")}


def open_files(folder):
    """The files under a folder that this process holds, which Windows could not rename."""
    held = [link.resolve() for link in Path("/proc/self/fd").iterdir()]
    return [path for path in held if folder in path.parents]
