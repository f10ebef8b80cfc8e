"""Any file or DataFrame to checked columns, with a record of how it was read."""
