"""Scripts that reproduce the papers and show lpqueue on real data. Each has `main(argv)`."""
