"""Hole trajectories, the A/U/V frame, the loop and its field."""
