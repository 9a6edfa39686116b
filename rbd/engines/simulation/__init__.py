"""Monte Carlo: the histories of a system's parts over a horizon, run by run.

`batches` simulates some runs of a `SimulatedSystem`: groups that act on their units event by event (`events`), and
everything else on the arrays of `histories`. Both take the same numbers from `streams`.
"""
