"""Decay laws, and the time constants of stacks."""
