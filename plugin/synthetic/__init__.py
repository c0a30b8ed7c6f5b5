"""Modelled signals and noise, and the demo survey made of them."""
