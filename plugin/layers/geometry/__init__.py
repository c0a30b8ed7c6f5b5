"""Layers of holes and loops, and the placing of stacks on them."""
