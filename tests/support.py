"""What tests and benchmarks share."""

import os
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
REAL_DATA = Path(os.environ.get("BHTEM_DATA", ROOT.parent / "shared" / "data"))
_alive = {}


def load_provider():
    """Start headless QGIS unless it runs already, and register the provider."""
    from qgis.core import QgsApplication

    from bhtem.processing_provider.provider import Provider

    if QgsApplication.instance() is None:
        _alive["application"] = QgsApplication([], True)
        QgsApplication.initQgis()
    registry = QgsApplication.processingRegistry()
    if registry.providerById("bhtem") is None:
        _alive["provider"] = Provider()
        registry.addProvider(_alive["provider"])
    return registry.providerById("bhtem")


class Result(dict):
    """An algorithm's outputs, with its `log` and `warnings` as text."""


def run(name, *, cancel_at=None, **parameters):
    """Run an algorithm. Outputs not given are temporary, and sinks come back as layers."""
    import processing
    from qgis.core import QgsProcessingFeedback, QgsVectorLayer

    log, warnings = [], []

    class Feedback(QgsProcessingFeedback):
        def pushInfo(self, text):
            log.append(text)

        def pushWarning(self, text):
            log.append(text)
            warnings.append(text)

    feedback = Feedback()
    if cancel_at is not None:
        feedback.progressChanged.connect(lambda percent: percent >= cancel_at and feedback.cancel())
    outputs = load_provider().algorithm(name).destinationParameterDefinitions()
    parameters = {
        **{output.name(): "TEMPORARY_OUTPUT" for output in outputs},
        **{key: _plain(value) for key, value in parameters.items()},
    }
    result = Result(processing.run(f"bhtem:{name}", parameters, feedback=feedback))
    for output in outputs:
        if output.type() == "sink" and isinstance(result.get(output.name()), str):
            result[output.name()] = QgsVectorLayer(result[output.name()], output.name(), "ogr")
    result.log, result.warnings = "\n".join(log), "\n".join(warnings)
    return result


def _plain(value):
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def rows(layer):
    """A layer's attributes, a dict per feature."""
    from bhtem.plugin.layers.fields import values_of

    return [values_of(feature) for feature in layer.getFeatures()]


def layer_of(stacks, crs="EPSG:32617"):
    """A memory layer of stacks; with no CRS, a table."""
    from qgis.core import QgsCoordinateReferenceSystem, QgsMemoryProviderUtils

    from bhtem.plugin.layers.stacks import stacks_layer

    data = stacks_layer(stacks, QgsCoordinateReferenceSystem(crs) if crs else None)
    layer = QgsMemoryProviderUtils.createMemoryLayer("stacks", data.fields, data.wkb_type, data.crs)
    assert layer.dataProvider().addFeatures(list(data.features))[0]
    return layer


def stacks_of(layer):
    from bhtem.plugin.layers.stacks import read_stacks

    return read_stacks(layer, print)


def garbled(data, count=150, seed=0):
    """Seeded copies of a file's bytes: cut, overwritten, spliced, or with absurd numbers."""
    rng = np.random.default_rng(seed)
    junk = [b"nan", b"1e999", b"-1", b"0", b"9" * 30, b'"', b"\x00", b"\xff\xfe", b"\n", b",", b" "]
    for index in range(count):
        # Half of the damage goes to the head of the file, where the structure is.
        span = min(len(data), 600) if index % 2 else len(data)
        at, size = int(rng.integers(span)), int(rng.integers(1, 30))
        yield [
            data[:at],
            data[:at] + rng.bytes(size) + data[at + size :],
            data[:at] + data[at + size :],
            data[:at] + junk[rng.integers(len(junk))] + data[at + size % 5 :],
            data[:at] + bytes([data[at] ^ 1 << size % 8]) + data[at + 1 :],
        ][index % 5]


def assert_only_our_errors(path, read, count=150):
    """Damage a file in many ways: `read(path)` must succeed, or fail with the file's name."""
    from bhtem.plugin.errors import BhtemError

    whole, refused = path.read_bytes(), 0
    for data in garbled(whole, count):
        path.write_bytes(data)
        try:
            read(path)
        except BhtemError as error:
            assert path.name in str(error)
            refused += 1
    path.write_bytes(whole)
    assert refused > 0
