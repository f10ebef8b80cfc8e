"""How a table is read, shown without fitting it."""
