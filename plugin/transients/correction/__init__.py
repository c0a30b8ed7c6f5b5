"""Finding distorted transients and breaks in the drift, and replacing those transients."""
