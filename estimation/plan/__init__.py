"""How precise a survey that is only planned would be."""
