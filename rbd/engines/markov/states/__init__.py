"""What the states of a chain are, and what can happen in each."""
