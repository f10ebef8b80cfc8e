"""The survey, the risk curves, and the one formula that joins them."""
