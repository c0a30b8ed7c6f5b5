"""The hum of power lines: finding it, following its wander, and removing it."""
