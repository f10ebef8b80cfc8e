"""Rubella under a vaccination policy that has run for a long time (Minami)."""
