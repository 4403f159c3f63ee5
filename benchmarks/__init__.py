"""lpqueue beside its peers. `make bench` runs every module and prints one table."""
