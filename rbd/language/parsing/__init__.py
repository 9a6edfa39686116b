"""Text to tokens and to a syntax tree, and tokens back to text in the one layout."""
