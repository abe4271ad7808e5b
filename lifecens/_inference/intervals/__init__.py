"""Confidence intervals: a file per method, and the table from which "auto" chooses."""
