"""A system's structure function as a plan of independent modules, and its evaluation on arrays."""
