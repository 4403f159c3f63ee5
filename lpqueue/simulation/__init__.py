"""What all simulators share: random streams, replications, estimates and results."""
