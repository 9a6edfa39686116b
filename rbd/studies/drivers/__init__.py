"""What drives a system's risk: the importance of its units, and its minimal cut sets."""
