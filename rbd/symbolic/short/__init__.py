"""Formulas of a few terms, within a tolerance of the exact figure."""
