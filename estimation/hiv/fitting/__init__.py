"""One file for each way of fitting the reports."""
