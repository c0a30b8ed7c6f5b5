"""Changing rows through a layer's edit buffer, so that one undo takes the change back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Callable

from qgis.core import QgsFeature, QgsVectorLayer

from ..borehole.linking import with_theory
from ..conductors.plate import Plate
from ..decays.timeconstant import refit_stacks
from ..errors import BhtemError
from ..stacks.normalising import Normalising, normalise
from ..stacks.stack import Stack
from .fields import VERSION_FIELD, make_field, to_attribute
from .ground import source_crs
from .plate_frames import Frame
from .plates import plate_from_feature, plate_geometry, plate_values
from .stacks import FIT_FIELDS, stack_from_feature, stack_values


def rejected(stack: Stack) -> Stack:
    return replace(stack, rejected=True)


def restored(stack: Stack) -> Stack:
    return replace(stack, rejected=False)


def flipped(stack: Stack) -> Stack:
    return normalise(stack, Normalising(per_ampere=False, flip=True))


def with_consequences(survey: Sequence[Stack], edits: Mapping[Stack, Stack]) -> dict[Stack, Stack]:
    """New stacks by old. Edited rows have their polarity judged again, and all fits follow."""
    judged = {old: with_theory(new) for old, new in edits.items()}
    if not any(stack.fit for stack in survey):
        return judged
    return dict(zip(survey, refit_stacks([judged.get(stack, stack) for stack in survey])))


def change_stacks(
    layer: QgsVectorLayer, changes: Mapping[int, tuple[Stack, Stack]], title: str
) -> None:
    """Write what differs between the old and the new stack of each feature id.

    Nothing is written unless each feature that is to change still is its old stack.
    """
    with _one_step(layer, title):
        writes = {}
        for number, (old, new) in changes.items():
            before, after = _attributes(old), _attributes(new)
            values = {name: value for name, value in after.items() if value != before.get(name)}
            if values:
                _check_row(layer, number, before, lambda row: _attributes(stack_from_feature(row)))
                writes[number] = values
        if any(name in FIT_FIELDS for values in writes.values() for name in values):
            for name, kind in FIT_FIELDS.items():
                if layer.fields().indexOf(name) < 0:
                    _demand(layer, layer.addAttribute(make_field(name, kind)))
        for number, values in writes.items():
            if layer.fields().indexOf(VERSION_FIELD) >= 0:
                values[VERSION_FIELD] = after[VERSION_FIELD]
            _write(layer, number, values)


def change_plate(layer: QgsVectorLayer, number: int, old: Plate, new: Plate, frame: Frame) -> None:
    """Write a plate's numbers and its polygon. Both plates are in the metres of `frame`."""
    crs = source_crs(layer)
    own = replace(frame, crs=crs)
    with _one_step(layer, "Change plate"):
        _check_row(layer, number, old, lambda row: plate_from_feature(row, crs, frame, _unheard))
        values, names = plate_values(new, own), layer.fields().names()
        if "ground_crs" not in names and frame.ground_crs.isValid() and frame.ground_crs != crs:
            raise BhtemError(f"{layer.name()} is in another CRS than the hole. Reproject it.")
        _write(layer, number, {n: to_attribute(v) for n, v in values.items() if n in names})
        if layer.isSpatial():
            _demand(layer, layer.changeGeometry(number, plate_geometry(new, own)))


@contextmanager
def _one_step(layer: QgsVectorLayer, title: str) -> Iterator[None]:
    _demand(layer, layer.isEditable() or layer.startEditing())
    layer.beginEditCommand(title)
    try:
        yield
    except BaseException:
        layer.destroyEditCommand()
        raise
    layer.endEditCommand()
    layer.triggerRepaint()


def _attributes(stack: Stack) -> dict[str, Any]:
    return {name: to_attribute(value) for name, value in stack_values(stack).items()}


def _check_row(
    layer: QgsVectorLayer, number: int, shown: Any, read: Callable[[QgsFeature], Any]
) -> None:
    """Another program may have replaced the file, and then an id means another row."""
    feature = layer.getFeature(number)
    if not feature.isValid() or read(feature) != shown:
        raise BhtemError(
            f"{layer.name()} has changed since it was drawn, so nothing was edited. "
            "The dock now shows it as it is; look, and edit again."
        )


def _write(layer: QgsVectorLayer, number: int, values: Mapping[str, Any]) -> None:
    fields = layer.fields()
    if missing := [name for name in values if fields.indexOf(name) < 0]:
        raise BhtemError(f"{layer.name()} has no field {missing[0]}. Make the layer again.")
    by_index = {fields.indexOf(name): value for name, value in values.items()}
    _demand(layer, layer.changeAttributeValues(number, by_index))


def _unheard(_: str) -> None:
    """A row's warnings were given when it was first read."""


def _demand(layer: QgsVectorLayer, done: bool) -> None:
    if not done:
        raise BhtemError(f"{layer.name()} cannot be edited. Save it as a GeoPackage, and use that.")
