"""The dock's page for holes."""
