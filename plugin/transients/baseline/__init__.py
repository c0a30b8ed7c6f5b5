"""What moves smoothly from one half period to the next: drift, and narrow noise."""
