"""Which estimate leads a survey when no curve is named, and the rows that it then gives."""
