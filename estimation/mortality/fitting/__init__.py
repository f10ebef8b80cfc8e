"""One file for each way of forecasting a `Series`."""
