"""Discrete-event simulation, which is the model's definition: each behaviour is written here once.

Many runs go in lock step on numpy arrays. In one step each run moves on to its own next event, so a step costs about
as many operations as there are parts, for each run.
"""
