"""From the transients of a record to one windowed decay with errors."""
