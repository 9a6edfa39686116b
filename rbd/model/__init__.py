"""Immutable records of a model: values, equipment, structures and where they were written."""
