"""The lpqueue command."""
