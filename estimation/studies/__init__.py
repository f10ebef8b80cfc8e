"""The five bundled studies: `estimate reproduce` and `estimate template`."""
