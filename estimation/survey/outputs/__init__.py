"""The rows and tables that a survey analysis gives."""
