"""Solving a chain that is given as numbers: in the long run, at given times, and to its first failure."""
