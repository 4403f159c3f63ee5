"""From a log with one row a job to a fitted model."""
