"""The metrics and importance measures, from an evaluation of a plan."""
