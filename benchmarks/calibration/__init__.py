"""The calibration study: do the intervals hold, and do the checks catch a wrong model?"""
