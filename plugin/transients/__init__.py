"""Raw records and their way to windowed stacks and time constants."""
