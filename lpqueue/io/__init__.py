"""Model files, tables and event logs."""
