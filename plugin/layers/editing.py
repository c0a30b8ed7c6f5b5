"""Changing stacks through a layer's edit buffer, so that one undo takes the change back."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsVectorLayer

from ..errors import BhtemError
from ..stacks.stack import Stack
from .fields import make_field, to_attribute
from .stacks import FIT_FIELDS, stack_values


def change_stacks(
    layer: QgsVectorLayer, changes: Mapping[int, tuple[Stack, Stack]], title: str
) -> None:
    """Write what differs between the old and the new stack of each feature id."""
    refused = BhtemError(f"{layer.name()} cannot be edited. Save it as a GeoPackage, and use that.")
    if not (layer.isEditable() or layer.startEditing()):
        raise refused
    layer.beginEditCommand(title)
    done = True
    if any(new.fit for _, new in changes.values()):
        missing = [name for name in FIT_FIELDS if layer.fields().indexOf(name) < 0]
        done = all(layer.addAttribute(make_field(name, FIT_FIELDS[name])) for name in missing)
    index_of = {name: index for index, name in enumerate(layer.fields().names())}
    for number, pair in changes.items():
        old, new = ({k: to_attribute(v) for k, v in stack_values(s).items()} for s in pair)
        values = {name: value for name, value in new.items() if value != old.get(name)}
        done = done and all(name in index_of for name in values)
        if done and values:
            done = layer.changeAttributeValues(number, {index_of[n]: v for n, v in values.items()})
    if not done:
        layer.destroyEditCommand()
        raise refused
    layer.endEditCommand()
    layer.triggerRepaint()
