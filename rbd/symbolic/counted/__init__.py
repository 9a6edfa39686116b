"""Formulas that keep a number of copies as a symbol."""
