"""Model to sympy."""
