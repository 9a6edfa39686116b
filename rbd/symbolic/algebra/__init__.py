"""Formulas as graphs of terms: arithmetic, derivatives, series and layout, with nothing of reliability in them."""
