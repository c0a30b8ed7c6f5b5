"""Stacked decays: their windows and units, averaging repeats, and normalising."""
