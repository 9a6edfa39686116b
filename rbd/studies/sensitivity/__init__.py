"""How much a metric moves with each input."""
