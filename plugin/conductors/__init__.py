"""Conductors as thin plates: their response, their fit, and a hole to hit them."""
