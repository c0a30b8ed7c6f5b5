"""Wavelet denoising of profiles and grids by cycle spinning."""
