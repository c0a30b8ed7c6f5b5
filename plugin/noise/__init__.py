"""Spectra, lines, bursts, scalograms and clocks of noise recorders."""
