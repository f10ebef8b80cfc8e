"""Priors, samplers and their diagnostics. Nothing else touches PyMC, nutpie or ArviZ."""
