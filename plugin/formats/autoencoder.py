"""The file of a trained autoencoder: numpy arrays and a JSON header in a zip, with no pickle."""

from __future__ import annotations

import json
import zipfile
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import BhtemError, about
from ..transients.denoisers.autoencoder import Model
from ..transients.denoisers.network import ACTIVATIONS

KIND, VERSION = "bhtem autoencoder", 1
_ARRAYS = ("edges", "centre", "error", "outlines")


def save_model(model: Model, path: Path) -> None:
    header = {
        "kind": KIND,
        "format_version": VERSION,
        "activation": model.activation,
        "knee": model.knee,
        "reach": model.reach,
        "provenance": dict(model.provenance),
    }
    arrays = {name: getattr(model, name) for name in _ARRAYS}
    for index, (weights, biases) in enumerate(model.layers):
        arrays[f"weights{index}"], arrays[f"biases{index}"] = weights, biases
    with path.open("wb") as file:
        np.savez(file, header=np.array(json.dumps(header)), **arrays)


def load_model(path: Path) -> Model:
    with about(path.name), path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
            limits.check_limit(size, limits.MODEL_BYTES, "bytes")
            file.seek(0)
            with np.load(file, allow_pickle=False) as stored:
                return _model(dict(stored))
        except BhtemError:
            raise
        except Exception as error:
            # Damage surfaces as a dozen different errors of zipfile, zlib and numpy.
            raise BhtemError(
                "this is not a whole autoencoder model. Choose the output of Train autoencoder."
            ) from error


def _model(arrays: dict[str, np.ndarray]) -> Model:
    header = json.loads(str(arrays.pop("header")))
    if header["kind"] != KIND or header["activation"] not in ACTIVATIONS:
        raise ValueError("another kind of file")
    if header["format_version"] > VERSION:
        raise BhtemError("a later release wrote this model. Update the Borehole TEM plugin.")
    layers = [(arrays[f"weights{index}"], arrays[f"biases{index}"]) for index in range(3)]
    widths = [len(arrays["edges"]) - 1, *(len(biases) for _, biases in layers)]
    fits = all(layer[0].shape == shape for layer, shape in zip(layers, zip(widths, widths[1:])))
    if not (fits and all(np.isfinite(array).all() for array in arrays.values())):
        raise ValueError("arrays that do not belong together")
    return Model(
        layers,
        header["activation"],
        knee=float(header["knee"]),
        reach=float(header["reach"]),
        provenance=header["provenance"],
        **{name: arrays[name] for name in _ARRAYS},
    )
