"""How infections become reports, and Tanaka's sums of them."""
