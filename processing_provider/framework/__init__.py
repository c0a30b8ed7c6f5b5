"""What every algorithm stands on: its base class, its parameters, and the job of one run."""
