"""Downtime and failure frequency as sums over cut sequences: an initiator, and the barriers that then fail."""
