"""Files of sampled signals, a module for each format."""
