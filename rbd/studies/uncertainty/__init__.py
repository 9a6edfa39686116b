"""What the inputs' intervals do to the metrics: ranges, and percentiles from samples."""
