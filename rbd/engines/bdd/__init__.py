"""Binary decision diagrams, for modules whose members share blocks, and for networks."""
