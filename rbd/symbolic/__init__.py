"""Closed forms: the plan evaluated on symbols in place of numbers."""
