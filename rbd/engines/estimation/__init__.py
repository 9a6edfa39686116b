"""The general method: estimates with 95 % intervals for any valid model, however rare its outages.

It runs the event simulator with splitting and forced failures (`splitting`), guided by an approximate chance of an
outage (`importance_function`). The guide affects the cost and the width of an interval, never what is estimated.
"""
