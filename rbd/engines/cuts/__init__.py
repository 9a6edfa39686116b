"""Minimal cut sets of a coherent system: counted and ranked module by module, never listed in full."""
