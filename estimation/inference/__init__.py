"""Priors, sampling, intervals, checks and the `Result` that every subject returns."""
