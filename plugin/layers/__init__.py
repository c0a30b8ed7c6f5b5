"""The bridge between QGIS layers and the dataclasses of the other packages."""
