"""From a history of risk and a population to the year of eradication (Ohmori, Kekkaku 1991)."""
