"""Rates by year and age, and the Bayesian model of them."""
