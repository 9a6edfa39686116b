"""Questions that evaluate a model many times."""
