"""The plain record of an analysis: estimates, checks, draws, and what each quantity means."""
