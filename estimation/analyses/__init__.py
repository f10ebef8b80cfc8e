"""The public functions: each reads its tables, runs a subject and returns a `Result`."""
