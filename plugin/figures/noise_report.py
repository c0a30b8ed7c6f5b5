from .reports.noise import write_noise_report  # noqa: F401
