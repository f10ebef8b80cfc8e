"""From a table to a `Survey`."""
