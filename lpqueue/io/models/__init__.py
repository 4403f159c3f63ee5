"""Model files: the format, and each model's keys."""
