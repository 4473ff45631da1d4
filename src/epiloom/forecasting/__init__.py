"""Forecasters and their results."""
