"""Generators, stores and fuel against a load."""
