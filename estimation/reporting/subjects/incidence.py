"""A forecast of cases has the report of one of deaths, which takes its words from the result."""

from estimation.reporting.subjects.mortality import page

__all__ = ["page"]
