"""A raw file and its recipe: import, replay, restack and export."""
