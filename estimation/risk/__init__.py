"""A series of published annual risks (Styblo; Houben and Dodd, PLoS Med 2016)."""
