"""Text to model: parse, resolve names, check dimensions, and report every error at once."""
