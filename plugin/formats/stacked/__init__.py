"""Files of stacked decays, a module for each format."""
