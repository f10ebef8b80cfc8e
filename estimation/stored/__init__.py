"""What users have stored: `estimate run` and `estimate report`."""
