"""Files of collars, hole surveys and loops."""
