"""Forecasts of death rates (Yanagawa, Shigematsu and Kato, Kekkaku 1971), and a Bayesian one."""
