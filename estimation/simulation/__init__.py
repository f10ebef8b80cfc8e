"""Simulated data from a stated truth. People and events are simulated one by one.

Nothing here uses the models' formulas, so that simulated data can catch errors in them.
Every table has a column `source` that says "simulated", and reports repeat that label.
"""
