"""People with HIV, from yearly reports: Tanaka's sums (2009) and a back-calculation."""
