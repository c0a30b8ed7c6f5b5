"""The dock's page for noise recorders."""
