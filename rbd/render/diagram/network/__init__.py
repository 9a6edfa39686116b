"""Networks, by Sugiyama's method with right-angled wires: `columns`, then `ordering`, `heights` and `wiring`."""
