"""Drawings on a bare matplotlib Figure, shared by the dock and the reports."""
