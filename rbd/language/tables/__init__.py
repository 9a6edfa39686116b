"""Parts tables as model files."""
