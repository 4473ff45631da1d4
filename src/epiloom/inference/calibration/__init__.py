"""Fitting a scenario's numbers to reports, with intervals and a test on other reports."""
