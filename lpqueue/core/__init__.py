"""What every other folder uses: errors, checks, labelled arrays, display and compilation."""
