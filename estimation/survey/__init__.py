"""Styblo's model of the annual risk of infection (Mori, Kekkaku 1971), and its extensions."""
