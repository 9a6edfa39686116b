"""Solving for the value of one input that just meets the requirements."""
