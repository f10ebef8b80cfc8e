"""One file for each way of fitting a `SurveyModel`. Each returns a `Fit`."""
