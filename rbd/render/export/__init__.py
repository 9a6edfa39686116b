"""Models and formulas in other programs' formats."""
