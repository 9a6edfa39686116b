"""The general simulator: one run at a time, event by event."""
