"""The dock, its panels and its link to the map."""
