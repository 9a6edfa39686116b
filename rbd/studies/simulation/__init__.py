"""A simulation as a study: running its batches, and turning them into estimates with intervals."""
