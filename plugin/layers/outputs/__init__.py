"""Layers into files and into the project, without harm to what is there already."""
