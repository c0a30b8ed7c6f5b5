"""Layers of the project whose files a run replaces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProject,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ...errors import BhtemError
from .places import Place, layer_file, layer_place, path_key, source_parts

#: A layer, and what it shows.
Shown = tuple[QgsMapLayer, Place]


def shown_in(projects: Sequence[QgsProject], places: Sequence[Place]) -> list[Shown]:
    """The layers that show any of these places. It only reads their sources."""
    keys, found = {path_key(place.path) for place in places}, []
    for layer in (layer for project in projects for layer in project.mapLayers().values()):
        path = layer_file(layer)
        # To find a layer's table may open its file, so the others are passed over first.
        shown = layer_place(layer) if path is not None and path_key(path) in keys else None
        if shown is not None and any(shown.overlaps(place) for place in places):
            found.append((layer, shown))
    return found


def refuse_unsaved_edits(layers: Sequence[Shown]) -> None:
    for layer, place in layers:
        if isinstance(layer, QgsVectorLayer) and layer.isModified():
            raise BhtemError(
                f"{layer.name()} has unsaved edits, and this run would replace it in "
                f"{place.path.name}. Save or discard the edits, or choose another output."
            )


@contextmanager
def following(layers: Sequence[Shown]) -> Iterator[None]:
    """The layers let go of their files during the block, and then show what those hold.

    Windows cannot replace a file that is open, and elsewhere a layer would go on showing the old
    one. Only for the main thread.
    """
    refuse_unsaved_edits(layers)
    with ExitStack() as closed:
        for layer, place in layers:
            closed.enter_context(_closed(layer, place))
        yield


@contextmanager
def _closed(layer: QgsMapLayer, place: Place) -> Iterator[None]:
    source, provider, crs = _exact_source(layer, place), layer.providerType(), layer.crs()
    vector = isinstance(layer, QgsVectorLayer)
    editing = vector and layer.isEditable()
    selected = layer.selectedFeatureIds() if vector else []
    if editing:
        layer.rollBack()

    def read(source: str) -> None:
        layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())

    blocked = layer.blockSignals(True)
    # Only this closes the connections that QGIS pools, before the event loop runs again.
    layer.reload()
    read("")
    layer.blockSignals(blocked)
    replaced = False
    try:
        yield
        replaced = True
    finally:
        read(source)
        if not replaced:
            layer.setCrs(crs)
        if vector:
            layer.updateExtents(True)
        if selected:
            # In a new file the ids mean other rows.
            layer.selectByIds([] if replaced else selected)
        if editing:
            layer.startEditing()


def _exact_source(layer: QgsMapLayer, place: Place) -> str:
    """With the table named, since a replaced table loses its rank in the GeoPackage."""
    parts = source_parts(layer)
    if "layerName" in parts or not place.table:
        return str(layer.source())
    parts.pop("layerId", None)
    named = {**parts, "layerName": place.table}
    return str(QgsProviderRegistry.instance().encodeUri(layer.providerType(), named))
