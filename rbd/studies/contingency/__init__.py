"""Contingency analysis: what is left with each unit or named group out."""
