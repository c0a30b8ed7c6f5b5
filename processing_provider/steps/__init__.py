"""The steps and parameters that several algorithms share."""
