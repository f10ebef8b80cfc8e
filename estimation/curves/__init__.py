"""Hazards of infection by age and year, which surveys and published risks are both fitted by."""
